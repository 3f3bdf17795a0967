import type { FastifyReply } from 'fastify'
import { Template } from '../chain/paths/template.js'
import { Plan, type Report } from '../chain/plan.js'
import type { Entry } from '../chain/registry.js'
import type { Internals, RouteContext } from './internals.js'

/** A plan, with the Fastify route that it is for. */
export class RoutePlan extends Plan {
  readonly context: RouteContext
  readonly #fastify: Internals

  constructor(fastify: Internals, context: RouteContext, entries: Entry[], report: Report) {
    super(templateOf(context, fastify), entries, report)
    this.context = context
    this.#fastify = fastify
  }

  hasStatus(reply: FastifyReply): boolean {
    return this.#fastify.hasStatus(reply)
  }
}

function templateOf({ config, server, prefixTrailingSlash }: RouteContext, { rules }: Internals): Template {
  // A plugin's `/` route is one handler at both `/prefix` and `/prefix/`, so a pattern for either means both.
  const atPrefix = server.prefix !== '' && (config.url === server.prefix || config.url === `${server.prefix}/`)
  const eitherWay = atPrefix && prefixTrailingSlash === 'both'
  return new Template(config.url, eitherWay ? { ...rules, ignoreTrailingSlash: true } : rules)
}
