import { resolveFrames } from './frames.js'
import type { RawFrame } from './raw-stack.js'
import { type Stack, StackTally, simplify } from './stacks.js'

const MAX_STACK_TEXT = 2500

export interface StallPlace {
  where: string | undefined
  stack: string | undefined
}

/** The fields of a stall's line, from the stacks that were sampled during the stall. */
export function placeOfStall(stacks: Stack[]): StallPlace {
  const tally = new StackTally()
  for (const stack of stacks) tally.add(stack, 1)
  const top = tally.topFunction()
  const text = top?.stack.map(({ label }) => `    at ${label}`).join('\n')
  return { where: top?.frame.label, stack: text?.slice(0, MAX_STACK_TEXT) }
}

/** The same from one stack. The watchdog thread calls this. */
export function placeOfFrames(frames: RawFrame[]): StallPlace {
  return placeOfStall([simplify(resolveFrames(frames))])
}
