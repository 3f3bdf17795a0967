// The connections to the upstream, and how to tell that it closed an idle one just as it was used again.
import { subscribe } from 'node:diagnostics_channel'
import type { Socket } from 'node:net'
import { Pool } from 'undici'
import { MAX_HEAD_BYTES } from './headers.js'

export interface Pools {
  keepAlive: Pool
  /** Opens a new connection for each request. */
  fresh: Pool
}

/**
 * Half of the shortest time for which common servers keep an idle connection. A request that cannot be sent twice has
 * no other protection against their closing it.
 */
const IDLE_MS = 500

export function openPools(origin: string, timeoutMs: number): Pools {
  // A pool has one origin, whatever a request says. reply-from's own agent would also skip the check of certificates,
  // and make the 129th open request wait.
  const options = {
    allowH2: false,
    connectTimeout: timeoutMs,
    headersTimeout: 0,
    bodyTimeout: 0,
    keepAliveTimeout: IDLE_MS,
    maxHeaderSize: MAX_HEAD_BYTES,
  }
  return { keepAlive: new Pool(origin, options), fresh: new Pool(origin, { ...options, pipelining: 0 }) }
}

const CONNECTION_CLOSED_CODES = new Set(['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE'])

/** For each request that was sent: its connection, and how much had come over that before. */
const sentRequests = new WeakMap<object, { socket: Socket; bytesRead: number }>()
const staleErrors = new WeakSet<Error>()

// undici tells which connection a request took only on these channels.
subscribe('undici:client:sendHeaders', message => {
  const { request, socket } = message as { request: object; socket: Socket }
  sentRequests.set(request, { socket, bytesRead: socket.bytesRead })
})
subscribe('undici:request:error', message => {
  const { request, error } = message as { request: object; error?: NodeJS.ErrnoException }
  if (!error || !CONNECTION_CLOSED_CODES.has(error.code ?? '')) return
  const sent = sentRequests.get(request)
  // A reset also fails a request that was about to be written.
  if (!sent || (sent.bytesRead > 0 && sent.socket.bytesRead === sent.bytesRead)) staleErrors.add(error)
})

/** Whether a request failed because a connection that had served another closed, with no byte of an answer. */
export const wasStale = (error: Error): boolean => staleErrors.has(error)
