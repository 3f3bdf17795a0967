// Stream payloads: Node streams, web streams, and fetch Responses.
import type { ServerResponse } from 'node:http'
import { finished, type Readable } from 'node:stream'
import { toError } from '../wire/errors.js'
import type { Exchange } from '../wire/exchange.js'

function streamOf(payload: unknown): Readable | ReadableStream | undefined {
  if (typeof payload !== 'object' || payload === null) return undefined
  const { pipe, getReader } = payload as Partial<Readable & ReadableStream>
  if (typeof pipe === 'function' || typeof getReader === 'function') return payload as Readable | ReadableStream
  // Not `instanceof Response`, because reading that global makes Node load its whole fetch implementation.
  const isResponse = (payload as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] === 'Response'
  return isResponse ? ((payload as Response).body ?? undefined) : undefined
}

/**
 * Records a stream's error, as Fastify only drops the connection when a stream fails after the headers are sent.
 * Returns whether the payload is a stream.
 */
export function watchStream(exchange: Exchange, payload: unknown): boolean {
  const stream = streamOf(payload)
  if (stream === undefined) return false
  try {
    finished(stream as Readable, { writable: false }, error => {
      if (error) exchange.streamError ??= toError(error)
    })
  } catch {
    // The payload only looks like a stream. Leave it to Fastify to report that.
  }
  return true
}

/** Frees the file or connection behind a payload that will not be sent. */
export function discard(payload: unknown): void {
  const stream = streamOf(payload) as Partial<Readable & ReadableStream> | undefined
  stream?.on?.('error', () => {})
  stream?.destroy?.()
  stream?.cancel?.().catch(() => {})
}

/** Frees a stream that a `postHandle` replaced, if nothing has begun to read it by the end of the response. */
export function discardIfUnread(res: ServerResponse, result: { payload: unknown }, payload: unknown): void {
  finished(res, () => {
    const { readableFlowing = null } = streamOf(payload) as Partial<Readable>
    if (result.payload !== payload && readableFlowing === null) discard(payload)
  })
}
