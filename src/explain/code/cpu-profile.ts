// Reads the profiles of V8's CPU sampler.
import type { Profiler } from 'node:inspector'
import { resolveFrames } from './frames.js'
import type { RawFrame } from './raw-stack.js'
import { type Stack, simplify } from './stacks.js'

const MAX_DEPTH = 64

/** One place in a profile's call tree. */
export class CallNode {
  parent: CallNode | undefined = undefined
  readonly frame: RawFrame
  #stack: Stack | undefined

  constructor({ callFrame, positionTicks }: Profiler.ProfileNode) {
    const { functionName: name, url: file, lineNumber, columnNumber } = callFrame
    const line = positionTicks?.reduce((most, next) => (next.ticks > most.ticks ? next : most)).line
    this.frame = { name, file, functionLine: lineNumber + 1, functionColumn: columnNumber + 1, line }
  }

  get isGc(): boolean {
    return this.frame.name === '(garbage collector)'
  }

  /** Whether the code that was running is Node's own or splittime's. */
  get isInRuntime(): boolean {
    const [frame] = resolveFrames([this.frame])
    if (frame === undefined) return this.parent?.isInRuntime ?? true
    return frame.role === 'node' || frame.role === 'splittime'
  }

  stack(): Stack {
    if (this.#stack !== undefined) return this.#stack
    const frames = [this.frame]
    for (let node = this.parent; node !== undefined && frames.length < MAX_DEPTH; node = node.parent) {
      // V8 gives a built-in function its caller's line. The caller's own line is where it works, not where it calls.
      const line = frames.length === 1 && this.frame.file === '' ? this.frame.line : undefined
      frames.push({ ...node.frame, line })
    }
    this.#stack = simplify(resolveFrames(frames))
    return this.#stack
  }
}

/** The samples in which the thread was at work. Times are in milliseconds, on the profile's own clock. */
export function samplesOf(profile: Profiler.Profile): { at: number; node: CallNode }[] {
  const nodes = new Map(profile.nodes.map(node => [node.id, new CallNode(node)]))
  for (const { id, children = [] } of profile.nodes) {
    for (const child of children) (nodes.get(child) as CallNode).parent = nodes.get(id)
  }
  let at = profile.startTime
  return (profile.samples ?? []).flatMap((id, index) => {
    at += profile.timeDeltas?.[index] ?? 0
    const node = nodes.get(id) as CallNode
    const { name, file } = node.frame
    return file === '' && /^\((idle|program|root)\)$/.test(name) ? [] : { at: at / 1000, node }
  })
}
