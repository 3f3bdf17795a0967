import type { FastifyReply } from 'fastify'
import { RouteTemplate } from '../chain/paths/template.js'
import { ChainPlan } from '../chain/plan.js'
import type { InterceptorEntry } from '../chain/registry.js'
import { afterCompletion } from '../chain/runner.js'
import type { BoundPlan, ChainState } from '../chain/state.js'
import { bypassedGuardWarnings } from './bypassed-guards.js'
import type { Internals, RouteContext } from './internals.js'

/** Where the chain logs faults and warnings. */
export interface ChainLog {
  report: BoundPlan['report']
  warn(message: string): void
}

/** The plan of one Fastify route. */
export class RoutePlan extends ChainPlan implements BoundPlan {
  readonly context: RouteContext
  /** The route's name in records and metrics. */
  readonly label: string | undefined
  readonly #fastify: Internals
  readonly #chainLog: ChainLog

  constructor(fastify: Internals, context: RouteContext, entries: InterceptorEntry[], chainLog: ChainLog) {
    super(templateOf(context, fastify), entries)
    this.#chainLog = chainLog
    this.label = isAtPrefix(context) ? context.server.prefix : context.config.url
    this.context = context
    this.#fastify = fastify
  }

  hasStatus(reply: FastifyReply): boolean {
    return this.#fastify.hasStatus(reply)
  }

  report(message: string, error: unknown, state: ChainState): void {
    this.#chainLog.report(message, error, state)
  }

  complete(state: ChainState): void {
    afterCompletion(state)
    if (state.passed === state.steps.length) return
    for (const warning of bypassedGuardWarnings(state)) this.#chainLog.warn(warning)
  }
}

/**
 * Fastify serves a plugin's `/` route at both `/prefix` and `/prefix/`. Both get the same label, and a pattern that
 * matches one matches the other.
 */
function isAtPrefix({ config, server: { prefix }, prefixTrailingSlash }: RouteContext): boolean {
  return prefixTrailingSlash === 'both' && prefix !== '' && (config.url === prefix || config.url === `${prefix}/`)
}

function templateOf(context: RouteContext, { rules }: Internals): RouteTemplate {
  return new RouteTemplate(context.config.url, isAtPrefix(context) ? { ...rules, ignoreTrailingSlash: true } : rules)
}
