// Merges the profiles of requests into one call tree.
import type { ProfilePart } from './entry.js'

const MAX_NODES = 20_000
const MAX_NAME = 300
/** The frame that stands for time with no known code. */
export const NO_CODE = '(no code known)'
/** The frame that takes new stacks once the tree is full. */
export const OTHER_CODE = '(other code)'

/** A frame and everything that it called. Plain data, so it can be sent to the page. */
export interface ProfileNode {
  /** `function (file:line)`, or `all` at the root. */
  name: string
  /** Wall time, with the children's. */
  ms: number
  /** The cause that has most of `ms`. */
  cause: string
  /** The time spent in this frame and not in a child, by cause, longest first. */
  self: { cause: string; ms: number }[]
  /** Longest first. */
  children: ProfileNode[]
}

class FrameTotals {
  readonly selfMs = new Map<string, number>()
  readonly children = new Map<string, FrameTotals>()
}

const addTo = (totals: Map<string, number>, cause: string, ms: number): unknown =>
  totals.set(cause, (totals.get(cause) ?? 0) + ms)
const longestFirst = (totals: Map<string, number>): ProfileNode['self'] =>
  [...totals].map(([cause, ms]) => ({ cause, ms })).sort((a, b) => b.ms - a.ms)

/** Adds the frame's time, by cause, to `parentTotals`. */
function toNode(name: string, frame: FrameTotals, parentTotals: Map<string, number>): ProfileNode {
  const totals = new Map(frame.selfMs)
  const children = [...frame.children].map(([childName, child]) => toNode(childName, child, totals))
  const causes = longestFirst(totals)
  for (const { cause, ms } of causes) addTo(parentTotals, cause, ms)
  return {
    name,
    ms: causes.reduce((sum, { ms }) => sum + ms, 0),
    cause: causes[0]?.cause ?? 'unknown',
    self: longestFirst(frame.selfMs),
    children: children.sort((a, b) => b.ms - a.ms),
  }
}

/** A call tree of bounded size. No time is lost when it is full: new stacks end in `(other code)`. */
export class ProfileTree {
  /** How many requests had a profile, weighted for sampling. */
  requests = 0
  readonly #root = new FrameTotals()
  #size = 0

  /** `outermost` is put above the request's own frames, such as its route. */
  add(profile: readonly ProfilePart[], weight = 1, outermost?: string): void {
    this.requests += weight
    for (const { ms, cause, stack } of profile) {
      const names = stack.length > 0 ? stack.toReversed() : [NO_CODE]
      if (outermost !== undefined) names.unshift(outermost)
      const { selfMs } = this.#frameAt(names)
      if (!selfMs.has(cause)) this.#size++
      addTo(selfMs, selfMs.has(cause) || this.#size < 2 * MAX_NODES ? cause : 'unknown', ms * weight)
    }
  }

  root(): ProfileNode {
    return toNode('all', this.#root, new Map())
  }

  #frameAt(names: string[]): FrameTotals {
    let frame = this.#root
    for (const whole of names) {
      const shortName = whole.slice(0, MAX_NAME)
      const name = this.#size < MAX_NODES || frame.children.has(shortName) ? shortName : OTHER_CODE
      let child = frame.children.get(name)
      if (child === undefined) {
        child = new FrameTotals()
        frame.children.set(name, child)
        this.#size++
      }
      frame = child
      if (name === OTHER_CODE) break
    }
    return frame
  }
}
