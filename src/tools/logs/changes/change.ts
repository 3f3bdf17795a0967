import type { Deploy } from '../summary/deploys.js'
import type { Figures } from '../summary/figures.js'

/** A moment when a route began to behave differently. */
export interface Change {
  method: string
  route: string
  kind: 'slower' | 'faster' | 'failing' | 'recovered'
  time: string
  /** From the route's previous change, or the start of the log, up to this change. */
  before: Figures
  /** From this change up to the next, or the end of the log. */
  after: Figures
  /** The figure that shows the change best. `p95Ms` and `p99Ms` mean that only the tail moved. */
  figure: 'p50Ms' | 'p95Ms' | 'p99Ms' | 'errorRate'
  /** The call, line, split or error behind it, where the log knows: `4 → 44 queries a request: select …`. */
  why?: string
  /** The deploy that it falls on. */
  deploy?: Deploy
}
