import type { FastifyReply } from 'fastify'
import { RouteTemplate } from '../chain/paths/template.js'
import { ChainPlan, type ReportFault } from '../chain/plan.js'
import type { InterceptorEntry } from '../chain/registry.js'
import type { ChainState } from '../chain/state.js'
import type { Internals, RouteContext } from './internals.js'
import { passedGuardWarnings } from './passed-guards.js'

/** How the chain speaks to the app's log. */
export interface ChainLog {
  report: ReportFault
  warn(message: string): void
}

/** A plan, with the Fastify route that it is for. */
export class RoutePlan extends ChainPlan {
  readonly context: RouteContext
  /** The route's name in records and series. */
  readonly label: string | undefined
  readonly #fastify: Internals
  readonly #chainLog: ChainLog

  constructor(fastify: Internals, context: RouteContext, entries: InterceptorEntry[], chainLog: ChainLog) {
    super(templateOf(context, fastify), entries, chainLog.report)
    this.#chainLog = chainLog
    this.label = isAtPrefix(context) ? context.server.prefix : context.config.url
    this.context = context
    this.#fastify = fastify
  }

  hasStatus(reply: FastifyReply): boolean {
    return this.#fastify.hasStatus(reply)
  }

  endedEarly(state: ChainState): void {
    for (const warning of passedGuardWarnings(state)) this.#chainLog.warn(warning)
  }
}

/** A plugin's `/` route is one handler at both `/prefix` and `/prefix/`. It has one label, and a pattern for either means both. */
function isAtPrefix({ config, server: { prefix }, prefixTrailingSlash }: RouteContext): boolean {
  return prefixTrailingSlash === 'both' && prefix !== '' && (config.url === prefix || config.url === `${prefix}/`)
}

function templateOf(context: RouteContext, { rules }: Internals): RouteTemplate {
  return new RouteTemplate(context.config.url, isAtPrefix(context) ? { ...rules, ignoreTrailingSlash: true } : rules)
}
