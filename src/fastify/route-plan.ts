import type { FastifyReply } from 'fastify'
import { Template } from '../chain/paths/template.js'
import { Plan, type Report } from '../chain/plan.js'
import type { Entry } from '../chain/registry.js'
import type { ChainState } from '../chain/state.js'
import type { Internals, RouteContext } from './internals.js'
import { passedGuardWarnings } from './passed-guards.js'

/** How the chain speaks to the app's log. */
export interface Voice {
  report: Report
  warn(message: string): void
}

/** A plan, with the Fastify route that it is for. */
export class RoutePlan extends Plan {
  readonly context: RouteContext
  /** The route's name in records and series. */
  readonly label: string | undefined
  readonly #fastify: Internals
  readonly #voice: Voice

  constructor(fastify: Internals, context: RouteContext, entries: Entry[], voice: Voice) {
    super(templateOf(context, fastify), entries, voice.report)
    this.#voice = voice
    this.label = isAtPrefix(context) ? context.server.prefix : context.config.url
    this.context = context
    this.#fastify = fastify
  }

  hasStatus(reply: FastifyReply): boolean {
    return this.#fastify.hasStatus(reply)
  }

  endedEarly(passage: ChainState): void {
    for (const warning of passedGuardWarnings(passage)) this.#voice.warn(warning)
  }
}

/** A plugin's `/` route is one handler at both `/prefix` and `/prefix/`. It has one label, and a pattern for either means both. */
function isAtPrefix({ config, server: { prefix }, prefixTrailingSlash }: RouteContext): boolean {
  return prefixTrailingSlash === 'both' && prefix !== '' && (config.url === prefix || config.url === `${prefix}/`)
}

function templateOf(context: RouteContext, { rules }: Internals): Template {
  return new Template(context.config.url, isAtPrefix(context) ? { ...rules, ignoreTrailingSlash: true } : rules)
}
