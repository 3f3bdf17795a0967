import { currentChainState } from '../chain/state.js'
import { trackRequests } from '../wire/context.js'

/**
 * The current request's ID, readable from any code that the request runs. Creating one switches AsyncLocalStorage on.
 *
 * @example
 * const requestId = new CurrentRequestId()
 * const log = pino({ mixin: requestId.mixin })
 */
export class CurrentRequestId {
  constructor() {
    trackRequests()
  }

  /** Undefined outside a request. */
  get(): string | undefined {
    return currentChainState()?.request.id
  }

  /** For pino's `mixin` option: puts `reqId` on every line that is logged during a request. */
  readonly mixin = (_fields?: object, _level?: number, logger?: object): { reqId?: string } => {
    const request = currentChainState()?.request
    if (request === undefined) return {}
    // `request.log` and its children have the ID already, and pino would write the field twice.
    const hasId = logger === request.log || Object.prototype.isPrototypeOf.call(request.log, logger as object)
    return hasId ? {} : { reqId: request.id }
  }
}
