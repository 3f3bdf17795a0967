import { once } from 'node:events'
import { get as getHttp, type IncomingHttpHeaders, type IncomingMessage } from 'node:http'
import { get as getHttps } from 'node:https'

export interface GetResponse {
  status: number
  headers: IncomingHttpHeaders
  body: string
}

const MAX_BODY_LENGTH = 64 * 2 ** 20

/**
 * One GET on a connection of its own. Unlike `fetch`, it takes any port and a Host header, and follows no redirect,
 * which could leak credentials. Its errors never quote the URL or a header.
 */
export async function get(url: URL, headers: Record<string, string>, timeoutMs: number): Promise<GetResponse> {
  const signal = AbortSignal.timeout(timeoutMs)
  try {
    const request = (url.protocol === 'https:' ? getHttps : getHttp)(url, { headers, signal, agent: false })
    const [response] = (await once(
      request.on('error', () => {}),
      'response',
    )) as [IncomingMessage]
    let body = ''
    for await (const text of response.setEncoding('utf8')) {
      body += text
      if (body.length > MAX_BODY_LENGTH) throw new RangeError('too long')
    }
    return { status: response.statusCode ?? 0, headers: response.headers, body }
  } catch (error) {
    if (signal.aborted) throw new Error(`it did not answer in ${timeoutMs / 1000} s`)
    if (error instanceof RangeError) throw new Error('its answer is longer than 64 MiB')
    throw new Error(`the request failed (${(error as NodeJS.ErrnoException).code ?? 'no response'})`)
  }
}
