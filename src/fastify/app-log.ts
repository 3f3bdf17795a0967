import type { FastifyBaseLogger, FastifyInstance } from 'fastify'
import { Log, type Logger } from '../log/log.js'

/** With its logger off, Fastify has one do-nothing function for every level. */
const isOff = (logger: FastifyBaseLogger): boolean => logger.level === undefined && logger.info === logger.fatal

/** The logger that was given, else the app's, else splittime's own. */
export function logFor(app: FastifyInstance, given: Logger | undefined): Log {
  return given !== undefined || isOff(app.log) ? new Log(given) : new Log(app.log, true)
}
