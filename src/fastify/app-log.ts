import type { FastifyBaseLogger, FastifyInstance } from 'fastify'
import { Log, type Logger } from '../log/log.js'
import type { Secrets } from '../timing/secrets.js'
import { Timing } from '../timing/timing.js'
import type { ChainLog, RoutePlan } from './route-plan.js'

/** When its logger is off, Fastify uses the same empty function for every level. */
const isOff = (logger: FastifyBaseLogger): boolean => logger.level === undefined && logger.info === logger.fatal

/** Uses the `logger` option if it was given, then the app's logger if that is on, then splittime's own. */
export function logFor(app: FastifyInstance, given: Logger | undefined): Log {
  return given !== undefined || isOff(app.log) ? new Log(given) : new Log(app.log, true)
}

/** `secrets` masks errors of requests that no LogInterceptor times. A timed request has its own mask. */
export function chainLogOf(log: Log, secrets: Secrets): ChainLog {
  return {
    warn: message => log.line('warn', {}, message),
    report(message, thrown, { exchange, request, plan }) {
      const { observer } = exchange
      const mask =
        observer instanceof Timing
          ? observer.mask()
          : secrets.mask(exchange, secrets.shapesFor((plan as RoutePlan).label))
      log.fault(message, thrown, request.id, mask)
    },
  }
}
