import { codedError } from './errors.js'
import type { Exchange, Outcome } from './exchange.js'
import { type Indexed, IndexedList } from './indexed-list.js'
import { statusInHead } from './response.js'
import { hold, releaseAll } from './waits.js'

export const ABORTED = 'SPLITTIME_ABORTED'

/** Ends an exchange. Only the first call counts, so it is safe to call from every event that signals an end. */
export function end(exchange: Exchange, outcome: Outcome, cause?: Error): void {
  if (exchange.outcome !== undefined) return
  exchange.claim()
  exchange.outcome = outcome
  exchange.status = exchange.headLost ? undefined : (exchange.status ?? statusInHead(exchange))
  if (exchange.forwardedTo !== undefined) {
    exchange.forwardedTo.headLost = exchange.headLost
    exchange.forwardedTo.status = exchange.status
    end(exchange.forwardedTo, outcome, cause)
  }
  if (outcome === 'failed') {
    // A failing stream may close the connection a few ticks before it emits its error, so wait for that error.
    const wait = hold(exchange.host, () => {
      exchange.error ??=
        exchange.streamError ??
        cause ??
        codedError('SPLITTIME_FAILED', 'The server closed the connection before the response was complete')
      complete(exchange)
    })
    if (exchange.observer?.urgent) wait.release()
    else setImmediate(() => wait.release())
    return
  }
  if (outcome === 'aborted') exchange.error ??= codedError(ABORTED, 'The client left before the response was complete')
  else exchange.error ??= cause
  complete(exchange)
}

function complete(exchange: Exchange): void {
  exchange.completed = true
  if (exchange.handling === undefined) exchange.observer?.finish()
  else exchange.handling.complete()
}

const DISCONNECT_CODES = new Set(['ECONNRESET', 'ECONNABORTED', 'EPIPE', 'ETIMEDOUT', 'EHOSTUNREACH', 'ENETUNREACH'])

/** Whether a socket error means that the client has disconnected. */
export function isDisconnect(error: NodeJS.ErrnoException | null | undefined): boolean {
  return DISCONNECT_CODES.has(error?.code ?? '')
}

/** An HTTP/1 connection or an HTTP/2 stream. */
export interface AbortableConnection extends Indexed {
  failOpenRequests(cause: Error): void
}

const openConnections = new IndexedList<AbortableConnection>()
let listening = false

/** Registers a connection, so that its open requests get a record if the process exits or crashes. */
export function trackConnection(connection: AbortableConnection): void {
  openConnections.add(connection)
  if (listening) return
  listening = true
  // Prepended, so that loggers which flush on exit still get these lines.
  process.prependListener('exit', code => {
    const cause = codedError(
      'SPLITTIME_FAILED',
      `The process exited with code ${code} before the response was complete`,
    )
    for (const open of [...openConnections.members]) open.failOpenRequests(cause)
    releaseAll()
  })
}

export function untrackConnection(connection: AbortableConnection): void {
  openConnections.remove(connection)
}
