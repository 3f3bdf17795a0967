import { once } from 'node:events'
import { createServer, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { reasonOf } from '../logs/input/files.js'
import { accessTo } from './access.js'
import type { Update } from './api.js'
import { dashboardData } from './dashboard-data.js'
import { renderView } from './document.js'
import type { LiveLog } from './live-log.js'
import { QueryError } from './query.js'
import { requestDetail } from './request-detail.js'

/** A connection that takes nothing for this long is dropped, with the answer that waits for it. */
const IDLE_MS = 30_000
const MAX_CONNECTIONS = 200

interface Answer {
  status: number
  type: string
  body: string
}

const text = (status: number, message: string): Answer => ({ status, type: 'text/plain', body: `${message}\n` })
const json = (value: unknown): Answer => ({ status: 200, type: 'application/json', body: JSON.stringify(value) })

/** The page asks, and is never pushed to: a tab that has stalled asks nothing, and so costs nothing. */
function answerApi(log: LiveLog, path: string, params: URLSearchParams): Answer {
  if (path !== '/api/picture' && path !== '/api/story') return text(404, 'There is nothing here. The page is at /.')
  const { version } = log
  if (params.get('seen') === version) return { status: 204, type: 'text/plain', body: '' }
  try {
    if (path === '/api/story') return json({ version, story: requestDetail(log.snapshot(), params) })
    return json({ version, state: log.state(), picture: dashboardData(log.snapshot(), params) } satisfies Update)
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

  const send = (response: ServerResponse, { status, type, body }: Answer): void => {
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
  server.on('request', (request, response) => {
    const [, path = '', search] = /^([^?]*)(.*)/s.exec(request.url ?? '') ?? []
    const params = new URLSearchParams(search)
    const refusal = access.check(request, params, response)
    if (refusal) send(response, text(refusal.status, refusal.message))
    else if (request.method !== 'GET' && request.method !== 'HEAD') send(response, text(405, 'This page is only read.'))
    else
      send(response, path === '/' ? { status: 200, type: 'text/html', body: page.html } : answerApi(log, path, params))
  })
  return { url: access.url, close: () => server.close().closeAllConnections() }
}
