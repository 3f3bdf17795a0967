import { once } from 'node:events'
import { connect, isIP } from 'node:net'
import { connect as connectTls } from 'node:tls'
import { urlToHttpOptions } from 'node:url'

const MAX_WAIT_MS = 3000

function describeFailure({ code = '', message }: NodeJS.ErrnoException, waitMs: number): string {
  if (code === 'ECONNREFUSED') return 'the connection was refused. Is the service running, and on that port?'
  if (code === 'ENOTFOUND' || code === 'EAI_AGAIN') return 'its name does not resolve. Check the spelling'
  if (code === 'ABORT_ERR') return `no connection was made in ${waitMs} ms. Check the address and the firewall`
  if (code.startsWith('ERR_SSL')) return 'the TLS handshake failed. If the service speaks plain HTTP, use http://'
  if (/CERT|SIGNATURE/.test(code)) {
    return `its certificate is not trusted (${code}). Name its issuer's certificate in NODE_EXTRA_CA_CERTS`
  }
  return message || code
}

/** Throws unless the target accepts a connection. Sends no request. Unlike autocannon, it checks the certificate. */
export async function assertReachable(url: URL, timeoutMs: number): Promise<void> {
  const secure = url.protocol === 'https:'
  const host = urlToHttpOptions(url).hostname ?? ''
  const port = Number(url.port || (secure ? 443 : 80))
  const socket = secure
    ? connectTls({ host, port, servername: isIP(host) ? undefined : host })
    : connect({ host, port })
  const waitMs = Math.ceil(Math.min(Math.max(timeoutMs, 1000), MAX_WAIT_MS))
  try {
    await once(socket, secure ? 'secureConnect' : 'connect', { signal: AbortSignal.timeout(waitMs) })
  } catch (error) {
    throw new Error(`cannot reach ${url.origin}: ${describeFailure(error as NodeJS.ErrnoException, waitMs)}`)
  } finally {
    socket.destroy()
  }
}
