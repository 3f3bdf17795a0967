import { once } from 'node:events'
import { createServer, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { reasonOf } from '../logs/input/files.js'
import { accessTo } from './access.js'
import { renderView } from './document.js'
import type { LiveLog } from './live-log.js'
import { QueryError } from './query.js'
import { readSource } from './source-file.js'

/** A connection that is idle for this long is dropped, which frees any answer that its client has not read. */
const IDLE_MS = 30_000
const MAX_CONNECTIONS = 200

interface HttpAnswer {
  status: number
  type: string
  body: string
}

const text = (status: number, message: string): HttpAnswer => ({ status, type: 'text/plain', body: `${message}\n` })
const json = (value: unknown): HttpAnswer => ({ status: 200, type: 'application/json', body: JSON.stringify(value) })

const UNCHANGED: HttpAnswer = { status: 204, type: 'text/plain', body: '' }

async function answerSource(log: LiveLog, where: string): Promise<HttpAnswer> {
  const excerpt = log.frames.has(where) ? await readSource(process.cwd(), where) : undefined
  return excerpt ? json(excerpt) : text(404, 'No record names this line of a source file below the working directory.')
}

/** The page polls, and nothing is pushed to it. A tab that has stalled asks for nothing, and so costs nothing. */
async function answerApi(
  log: LiveLog,
  path: string,
  params: URLSearchParams,
  servesSource: boolean,
): Promise<HttpAnswer> {
  try {
    if (path === '/api/picture') {
      const update = log.dashboard(params)
      return update ? json({ ...update, state: { ...update.state, servesSource } }) : UNCHANGED
    }
    if (path === '/api/story') {
      const update = log.request(params)
      return update ? json(update) : UNCHANGED
    }
    if (path === '/api/source' && servesSource) return await answerSource(log, params.get('where') ?? '')
    return text(404, 'There is nothing here. The page is at /.')
  } catch (error) {
    return text(error instanceof QueryError ? 400 : 500, (error as Error).message)
  }
}

export async function serve(log: LiveLog, host: string, port: number): Promise<{ url: string; close(): void }> {
  const page = renderView()
  const server = createServer().setTimeout(IDLE_MS)
  server.maxConnections = MAX_CONNECTIONS
  await once(server.listen(port, host), 'listening').catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'EADDRINUSE') throw new Error(`port ${port} on ${host} is taken. Give another with --port`)
    throw new Error(`cannot listen on ${host}, port ${port}: ${reasonOf(error)}. Check --host and --port`)
  })
  const access = accessTo(host, server.address() as AddressInfo)

  const send = (response: ServerResponse, { status, type, body }: HttpAnswer): void => {
    response.writeHead(status, {
      'content-type': `${type}; charset=utf-8`,
      'content-security-policy': `${page.policy}; frame-ancestors 'none'`,
      'cache-control': 'no-store',
      'cross-origin-resource-policy': 'same-origin',
      'referrer-policy': 'no-referrer',
      'x-content-type-options': 'nosniff',
      allow: 'GET, HEAD',
    })
    response.end(body)
  }
  server.on('request', async (request, response) => {
    const [, path = '', search] = /^([^?]*)(.*)/s.exec(request.url ?? '') ?? []
    const params = new URLSearchParams(search)
    const refusal = access.check(request, params, response)
    if (refusal) send(response, text(refusal.status, refusal.message))
    else if (request.method !== 'GET' && request.method !== 'HEAD')
      send(response, text(405, 'This page takes only GET and HEAD.'))
    else
      send(
        response,
        path === '/'
          ? { status: 200, type: 'text/html', body: page.html }
          : await answerApi(log, path, params, access.isLoopback),
      )
  })
  return { url: access.url, close: () => server.close().closeAllConnections() }
}
