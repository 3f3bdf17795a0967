// Connection pools for the upstream, and detection of keep-alive connections that it closed just as they were reused.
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
 * Half of the shortest keep-alive timeout among common servers. Closing first is the only protection for requests that
 * cannot be retried.
 */
const IDLE_MS = 500

export function openPools(origin: string, timeoutMs: number): Pools {
  // A Pool connects only to its own origin, whatever a request says. reply-from's default agent is not used, because it
  // skips certificate checks and queues requests beyond 128 connections.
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

/** For each request sent: its socket, and the bytes that the socket had read before it. */
const sentRequests = new WeakMap<object, { socket: Socket; bytesRead: number }>()
const staleErrors = new WeakSet<Error>()

// These diagnostics channels are the only way to learn which socket undici used for a request.
subscribe('undici:client:sendHeaders', message => {
  const { request, socket } = message as { request: object; socket: Socket }
  sentRequests.set(request, { socket, bytesRead: socket.bytesRead })
})
subscribe('undici:request:error', message => {
  const { request, error } = message as { request: object; error?: NodeJS.ErrnoException }
  if (!error || !CONNECTION_CLOSED_CODES.has(error.code ?? '')) return
  const sent = sentRequests.get(request)
  // `sent` is undefined if the connection was reset just before the request was written.
  if (!sent || (sent.bytesRead > 0 && sent.socket.bytesRead === sent.bytesRead)) staleErrors.add(error)
})

/** Whether a request failed because a reused connection closed before any byte of the response arrived. */
export const wasStale = (error: Error): boolean => staleErrors.has(error)
