import { PHASES } from '../record/record.js'
import { FIRST_STEP_SEGMENT } from '../wire/exchange.js'
import { targetPath } from '../wire/target.js'
import type { HandlerInterceptor } from './contract.js'
import { applies, narrow, type PathMapping } from './paths/mapping.js'
import type { RouteTemplate } from './paths/template.js'
import type { InterceptorEntry } from './registry.js'

/** It has the interceptor's methods, bound: looking them up on objects of many classes is slow. */
export interface ChainStep extends Pick<HandlerInterceptor, (typeof PHASES)[number]> {
  entry: InterceptorEntry
  name: string
  stage: number
  /** The segment of its `preHandle`, followed by those of the other two phases. Negative for the observer. */
  segment: number
  /** Present when the route does not settle whether it applies. */
  mapping: PathMapping | undefined
}

/** The chain of one route, worked out once. */
export class ChainPlan {
  readonly steps: ChainStep[] = []
  readonly segmentCount: number = FIRST_STEP_SEGMENT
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
