import type { IncomingMessage } from 'node:http'

const TRACEPARENT = /^(?!ff)([\da-f]{2})-(?!0{32})([\da-f]{32})-(?!0{16})[\da-f]{16}-[\da-f]{2}(-[^,]*)?$/

/** The trace ID of a valid W3C `traceparent`. Versions after 00 may have further fields. */
export function traceIdOf({ headers: { traceparent } }: IncomingMessage): string | undefined {
  if (typeof traceparent !== 'string') return undefined
  const [, version, traceId, further] = TRACEPARENT.exec(traceparent) ?? []
  return version === '00' && further !== undefined ? undefined : traceId
}

interface OtelSpan {
  ended?: boolean
  spanContext(): { traceId: string }
}

/** OpenTelemetry keeps its API under these, so that every copy of it finds the same one. No import is needed. */
const API = Symbol.for('opentelemetry.js.api.1')
const SPAN = Symbol.for('OpenTelemetry Context Key SPAN')
type Global = { [API]?: { context?: { active(): { getValue(key: symbol): OtelSpan | undefined } } } }

/** Returns a function that says whether OpenTelemetry is running. Reading the global object is slow, so it caches. */
export function openTelemetryTest(): () => boolean {
  let running = false
  let calls = 0
  return () => {
    if (calls++ % 100 === 0) running = API in globalThis
    return running
  }
}

/** The trace of OpenTelemetry's active span, or of the one that @fastify/otel keeps on the request. */
export function activeTraceId(request: object | undefined): string | undefined {
  try {
    const active = (globalThis as Global)[API]?.context?.active().getValue(SPAN)
    // A span that has ended is left over from the code that opened the server or the connection.
    const span =
      (request as { opentelemetry?(): { span?: OtelSpan } })?.opentelemetry?.().span ??
      (active?.ended ? undefined : active)
    const id = span?.spanContext().traceId
    return id !== undefined && /^(?!0{32})[\da-f]{32}$/.test(id) ? id : undefined
  } catch {
    return undefined
  }
}
