import { PHASES } from '../record/record.js'
import { FIRST_STEP_SEGMENT } from '../wire/exchange.js'
import { targetPath } from '../wire/target.js'
import type { HandlerInterceptor } from './contract.js'
import { applies, narrow, type PathMapping } from './paths/mapping.js'
import type { RouteTemplate } from './paths/template.js'
import type { InterceptorEntry } from './registry.js'

/** One interceptor in a plan. Its methods are bound in advance, as look-ups on objects of many classes are slow. */
export interface ChainStep extends Pick<HandlerInterceptor, (typeof PHASES)[number]> {
  entry: InterceptorEntry
  name: string
  stage: number
  /** The timing segment of `preHandle`. The other two phases use the next two. Negative for the LogInterceptor. */
  segment: number
  /** The patterns to test for each request. Undefined if the step applies to every request of the route. */
  mapping: PathMapping | undefined
}

/** The interceptors that can apply to one route, in order. Computed once, at the route's first request. */
export class ChainPlan {
  readonly steps: ChainStep[] = []
  readonly segmentCount: number = FIRST_STEP_SEGMENT
  /** Set only if some step depends on the request's path. */
  readonly #template: RouteTemplate | undefined

  constructor(template: RouteTemplate, entries: InterceptorEntry[]) {
    for (const entry of entries.toSorted((a, b) => (a.rank === b.rank ? 0 : a.rank - b.rank))) {
      const mapping = narrow(entry, template)
      if (mapping === false) continue
      const { interceptor, name, stage, observes } = entry
      const segment = observes ? -PHASES.length : this.segmentCount
      this.steps.push({
        preHandle: interceptor.preHandle?.bind(interceptor),
        postHandle: interceptor.postHandle?.bind(interceptor),
        afterCompletion: interceptor.afterCompletion?.bind(interceptor),
        entry,
        name,
        stage,
        segment,
        mapping: mapping === true ? undefined : mapping,
      })
      if (!observes) this.segmentCount += PHASES.length
      if (mapping !== true) this.#template = template
    }
  }

  stepsFor(url: string): ChainStep[] {
    if (this.#template === undefined) return this.steps
    const interpretations = this.#template.interpretations(targetPath(url, this.#template.rules))
    return this.steps.filter(step => step.mapping === undefined || applies(step.mapping, interpretations))
  }
}
