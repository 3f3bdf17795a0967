// Stacks as a record shows them: the app's frames, and the one frame at which each library was entered.
import { type Frame, resolveFrames } from './frames.js'
import type { CapturedStack, RawFrame } from './raw-stack.js'

/** Innermost frame first. */
export type Stack = readonly Frame[]

const CONTEXT_FRAME = /\(node:(internal\/)?async_(hooks|local_storage)/

export const isApp = ({ role }: Frame): boolean => role === 'app' || role === 'installed app'

/** The frame that the app's maintainer would open. */
export function appFrame(stack: Stack): Frame | undefined {
  return stack.find(({ role }) => role === 'app') ?? stack.find(isApp)
}

/** The same or, for code that no function of the app called, the frame at which its library was entered. */
export function nearestFrame(stack: Stack): Frame | undefined {
  return appFrame(stack) ?? stack.find(({ role }) => role === 'library') ?? stack.find(({ role }) => role !== 'node')
}

export function simplify(frames: Stack): Stack {
  const others = frames.filter(
    ({ role, label }) => role !== 'splittime' && role !== 'generated' && !CONTEXT_FRAME.test(label),
  )
  const outermost = others.findLastIndex(isApp)
  return (outermost === -1 ? others : others.slice(0, outermost + 1)).filter((frame, at, all) => {
    const caller = all[at + 1]
    if (isApp(frame)) return true
    if (frame.role === 'node') return at < all.findIndex(isApp) && isApp(caller as Frame)
    return frame.packageName !== caller?.packageName
  })
}

/** The frames of a captured stack that belong to the request which was running. */
export function requestFrames(raw: readonly RawFrame[]): Stack {
  const frames = resolveFrames(raw)
  const boundary = frames.findIndex(frame => frame.switchesRequest)
  return simplify(boundary === -1 ? frames : frames.slice(0, boundary))
}

/** The stack, if a function of the app is on it. */
export function appStack(captured: CapturedStack | undefined): Stack | undefined {
  const stack = captured && requestFrames(captured.read())
  return stack?.some(isApp) ? stack : undefined
}

export interface WeightedStack {
  stack: Stack
  ms: number
}

/** Adds up time by stack. */
export class StackTally {
  totalMs = 0
  readonly #byStack = new Map<string, WeightedStack>()

  add(stack: Stack, ms: number): void {
    if (!(ms > 0)) return
    this.totalMs += ms
    const key = stack.map(frame => frame.label).join('\n')
    const known = this.#byStack.get(key)
    if (known !== undefined) known.ms += ms
    else if (this.#byStack.size < MAX_STACKS) this.#byStack.set(key, { stack, ms })
  }

  /** Longest first. */
  entries(): WeightedStack[] {
    return [...this.#byStack.values()].sort((a, b) => b.ms - a.ms)
  }

  /** The line that had most time, and its longest stack. */
  topLine(): { frame: Frame; stack: Stack } | undefined {
    return top(this.#located(), ({ label }) => label)[0]
  }

  /** The same within the function that had most time, as a loop spreads its time over several lines. */
  topFunction(): { frame: Frame; stack: Stack } | undefined {
    const located = this.#located()
    const inApp = located.filter(({ frame }) => isApp(frame))
    // Many samples in a framework are the sum of all requests' overhead, and lead to no fix.
    const useful = located.filter(({ frame }) => frame.role !== 'framework')
    const candidates = sum(inApp) >= sum(useful) / 3 && inApp.length > 0 ? inApp : useful.length > 0 ? useful : located
    const inFunction = top(candidates, ({ functionId }) => functionId)
    const withLine = inFunction.filter(({ frame }) => frame.hasLine)
    return top(sum(withLine) >= sum(inFunction) / 5 ? withLine : inFunction, ({ label }) => label)[0]
  }

  #located(): Located[] {
    return this.entries().flatMap(entry => {
      const frame = nearestFrame(entry.stack)
      return frame === undefined ? [] : { ...entry, frame }
    })
  }
}

const MAX_STACKS = 256

type Located = WeightedStack & { frame: Frame }

const sum = (entries: WeightedStack[]): number => entries.reduce((total, { ms }) => total + ms, 0)

/** The group of entries that has most time. */
function top(entries: Located[], keyOf: (frame: Frame) => string): Located[] {
  const groups = new Map<string, Located[]>()
  for (const entry of entries) groups.set(keyOf(entry.frame), [...(groups.get(keyOf(entry.frame)) ?? []), entry])
  return [...groups.values()].sort((a, b) => sum(b) - sum(a))[0] ?? []
}
