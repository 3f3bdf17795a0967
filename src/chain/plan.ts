import type { HandlerInterceptor } from './contract.js'
import type { Internals, RouteContext } from './internals.js'
import { applies, type Mapping, narrow } from './paths/mapping.js'
import { targetPath } from './paths/request-path.js'
import { Template } from './paths/template.js'
import { type Entry, PHASES } from './registry.js'

/** The stretches of a request that belong to no interceptor. Each step's three phases are numbered after them. */
export const Segment = { hooks: 0, body: 1, handler: 2, render: 3, write: 4 } as const
export const FIRST_STEP_SEGMENT = 5

/** It has the interceptor's methods, bound: looking them up on objects of many classes is slow. */
export interface Step extends Pick<HandlerInterceptor, (typeof PHASES)[number]> {
  name: string
  stage: number
  /** The segment of its `preHandle`, followed by those of the other two phases. Negative for the observer. */
  segment: number
  /** Present when the route does not settle whether it applies. */
  mapping: Mapping | undefined
}

/** Where the chain reports a fault that must not fail the request. */
export type Report = (message: string, error: unknown, reqId: string) => void

/** The chain of one route, worked out once. */
export class Plan {
  readonly fastify: Internals
  readonly context: RouteContext
  readonly report: Report
  readonly steps: Step[] = []
  readonly segmentCount: number = FIRST_STEP_SEGMENT
  readonly #template: Template | undefined

  constructor(fastify: Internals, context: RouteContext, entries: Entry[], report: Report) {
    this.fastify = fastify
    this.context = context
    this.report = report
    const template = templateOf(context, fastify)
    for (const entry of entries.toSorted((a, b) => (a.rank === b.rank ? 0 : a.rank - b.rank))) {
      const mapping = narrow(entry, template)
      if (mapping === false) continue
      const { interceptor, name, stage, observes } = entry
      const segment = observes ? -PHASES.length : this.segmentCount
      this.steps.push({
        preHandle: interceptor.preHandle?.bind(interceptor),
        postHandle: interceptor.postHandle?.bind(interceptor),
        afterCompletion: interceptor.afterCompletion?.bind(interceptor),
        name,
        stage,
        segment,
        mapping: mapping === true ? undefined : mapping,
      })
      if (!observes) this.segmentCount += PHASES.length
      if (mapping !== true) this.#template = template
    }
  }

  stepsFor(url: string): Step[] {
    if (this.#template === undefined) return this.steps
    const readings = this.#template.readings(targetPath(url, this.fastify.rules))
    return this.steps.filter(step => step.mapping === undefined || applies(step.mapping, readings))
  }
}

function templateOf({ config, server, prefixTrailingSlash }: RouteContext, { rules }: Internals): Template {
  // A plugin's `/` route is one handler at both `/prefix` and `/prefix/`, so a pattern for either means both.
  const atPrefix = server.prefix !== '' && (config.url === server.prefix || config.url === `${server.prefix}/`)
  const eitherWay = atPrefix && prefixTrailingSlash === 'both'
  return new Template(config.url, eitherWay ? { ...rules, ignoreTrailingSlash: true } : rules)
}
