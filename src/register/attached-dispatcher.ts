import { RequestDispatcher } from '../node/dispatcher.js'
import { Timing } from '../timing/timing.js'
import { type Exchange, kExchange } from '../wire/exchange.js'
import { isMarkedTimed } from '../wire/timed-mark.js'

/** The names in the headers that were given to `writeHead`, in any of its three forms. */
function headerNames(headers: unknown): unknown[] {
  if (!Array.isArray(headers)) return Object.keys(headers ?? {})
  return Array.isArray(headers[0]) ? headers.map(([name]) => name) : headers.filter((_, at) => at % 2 === 0)
}

/** Adds the request's ID to the response only where the app sends none of its own. */
class AttachedTiming extends Timing {
  idHeader = ''

  override head(given: unknown): Record<string, string> | undefined {
    const added = super.head(given)
    const { idHeader } = this
    const appSendsId =
      this.exchange.res.hasHeader?.(idHeader) ||
      (given !== undefined && headerNames(given).some(name => String(name).toLowerCase() === idHeader))
    if (added !== undefined && appSendsId) delete added[idHeader]
    return added
  }
}

/** The dispatcher of `splittime/register`, for an app that does not know of splittime. */
export class AttachedDispatcher extends RequestDispatcher {
  #olderCopyTimes: boolean | undefined

  /**
   * Whether the app has begun to time this server itself. Releases before `register` do not mark the server, but they
   * put a symbol of the same name as ours on each response.
   */
  isTimedByApp(response: unknown): boolean {
    if (this.#olderCopyTimes === undefined && typeof response === 'object' && response && 'writeHead' in response) {
      this.#olderCopyTimes = Object.getOwnPropertySymbols(response).some(
        key => key !== kExchange && key.description === kExchange.description,
      )
    }
    return this.#olderCopyTimes === true || isMarkedTimed(this.server)
  }

  override unrouted(exchange: Exchange): void {
    if (!this.isTimedByApp(exchange.res)) super.unrouted(exchange)
  }

  protected override startTiming(exchange: Exchange): Timing {
    const timing = super.startTiming(exchange, AttachedTiming) as AttachedTiming
    timing.idHeader = this.settings.ids.header
    return timing
  }
}
