import { codedError } from './errors.js'
import type { Exchange, Outcome } from './exchange.js'
import { statusInHead } from './response.js'
import { hold, releaseAll } from './waits.js'

export const ABORTED = 'SPLITTIME_ABORTED'

/** Ends an exchange. The first call wins, so every sign of an ending may report it. */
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
    // A broken stream may drop the connection a few ticks before it says why.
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

const DEPARTURES = new Set(['ECONNRESET', 'ECONNABORTED', 'EPIPE', 'ETIMEDOUT', 'EHOSTUNREACH', 'ENETUNREACH'])

/** Whether a socket's own error means that the other end is gone. */
export function isDeparture(error: NodeJS.ErrnoException | null | undefined): boolean {
  return DEPARTURES.has(error?.code ?? '')
}

/** A connection or stream that can end the exchanges on it. */
export interface AbortableConnection {
  breakOff(cause: Error): void
}

const carriers = new Set<AbortableConnection>()
let listening = false

/** Requests that are in flight when the process exits or crashes are recorded too. */
export function track(carrier: AbortableConnection): void {
  carriers.add(carrier)
  if (listening) return
  listening = true
  // First, so that loggers which flush on exit still get these lines.
  process.prependListener('exit', code => {
    const cause = codedError(
      'SPLITTIME_FAILED',
      `The process exited with code ${code} before the response was complete`,
    )
    for (const open of carriers) open.breakOff(cause)
    releaseAll()
  })
}

export function untrack(carrier: AbortableConnection): void {
  carriers.delete(carrier)
}
