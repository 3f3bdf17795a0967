// Drops Fastify's "incoming request" and "request completed" log lines. Its own `disableRequestLogging` option cannot
// be set by a plugin, and also silences the lines about errors.
import type { FastifyBaseLogger, FastifyInstance } from 'fastify'
import { findSymbol, lineage } from './internals.js'

type LogController = Record<string, unknown> & { requestCompleted(error: unknown, ...rest: unknown[]): void }

export function dropFastifyLines(scope: FastifyInstance): void {
  const root = lineage(scope)[0] as FastifyInstance
  const key = findSymbol(root, 'logController')
  if (key !== undefined) Reflect.set(scope, key, withoutRequestLines(Reflect.get(scope, key)))
  else if (root.log.level !== undefined) filterChildren(root.log)
}

/** Wraps the controller instead of changing it, as other apps may share it. Methods stay bound, for private fields. */
function withoutRequestLines(controller: LogController): LogController {
  const wrapper: LogController = Object.create(controller)
  for (let level = controller; level !== Object.prototype; level = Object.getPrototypeOf(level)) {
    for (const name of Object.getOwnPropertyNames(level)) {
      const member = controller[name]
      if (typeof member === 'function') wrapper[name] = member.bind(controller)
    }
  }
  wrapper.incomingRequest = () => {}
  wrapper.requestCompleted = (error, ...rest) => {
    if (error) controller.requestCompleted(error, ...rest)
  }
  return wrapper
}

/** Older versions of Fastify have no log controller, and write the lines directly to each request's child logger. */
function filterChildren(logger: FastifyBaseLogger): void {
  const { child } = logger
  logger.child = function (this: FastifyBaseLogger, ...args) {
    const childLogger = child.apply(this, args)
    const { info } = childLogger
    childLogger.info = function (this: FastifyBaseLogger, ...line: unknown[]) {
      if (line[1] !== 'incoming request' && line[1] !== 'request completed') Reflect.apply(info, this, line)
    }
    return childLogger
  }
}
