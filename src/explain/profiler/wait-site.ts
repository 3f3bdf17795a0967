// Chooses what a request was waiting for, among all that it had pending at one moment.
import type { Frame } from '../code/frames.js'
import { isApp, type Stack } from '../code/stacks.js'
import type { Pending } from './pending.js'

/** Where a request waited. */
export interface WaitSite {
  stack: Stack
  /** A library's name, or words such as `a timer`. */
  waitsFor: string | undefined
}

export type Candidate = Pick<Pending, 'kind' | 'fromRun' | 'toRun' | 'description' | 'stack' | 'isAwait'>

interface InApp {
  pending: Candidate
  frames: Frame[]
}

/** Whether `inner` was called from the statement at which `outer` waits. */
function isCalledFrom(inner: InApp, { frames: [outer] }: InApp): boolean {
  return inner.frames.some((frame, at) => at > 0 && frame.functionId === outer?.functionId && frame.line >= outer.line)
}

/** Callbacks break an async stack in two. The inner part then shares no function with the outer, and lies within its time. */
function liesWithin(inner: InApp, outer: InApp): boolean {
  const [a, b] = [inner.pending, outer.pending]
  const beginsLater = a.fromRun > b.fromRun || (a.fromRun === b.fromRun && a.isAwait() && !b.isAwait())
  const sharesFunction = inner.frames.some(one => outer.frames.some(other => one.functionId === other.functionId))
  return beginsLater && a.toRun <= b.toRun && !sharesFunction
}

function innermost(all: InApp[], isInside: (inner: InApp, outer: InApp) => boolean): InApp[] {
  const left = all.filter(outer => !all.some(inner => inner !== outer && isInside(inner, outer)))
  return left.length > 0 ? left : all
}

function calledLibrary(stack: Stack): string | undefined {
  const called = stack[stack.findIndex(isApp) - 1]
  return called?.role === 'library' ? called.packageName : undefined
}

/**
 * What never ended was left behind, unless the request was cut short. Of the rest it is the innermost, and of several
 * side by side the last to end.
 */
export function chooseSite(candidates: readonly Candidate[], isCutShort: boolean): WaitSite | undefined {
  const ended = candidates.filter(({ kind, toRun }) => toRun !== Infinity || (isCutShort && kind === 'reaction'))
  const all = ended
    .map(pending => ({ pending, frames: pending.stack().filter(isApp) }))
    .filter(({ frames }) => frames[0])
  const onLineOf = ({ frames }: InApp): Candidate[] =>
    all.filter(other => other.frames[0]?.label === frames[0]?.label).map(({ pending }) => pending)
  // A line that waits for a timer of its own waits for nothing further in.
  const hasOwnResource = (each: InApp): boolean => onLineOf(each).some(({ kind }) => kind === 'resource')
  const byStack = innermost(all, isCalledFrom)
  const [best] = innermost(byStack, (inner, outer) => liesWithin(inner, outer) && !hasOwnResource(outer)).sort(
    ({ pending: a, frames: aFrames }, { pending: b, frames: bFrames }) =>
      (a.toRun === b.toRun ? 0 : b.toRun - a.toRun) ||
      Number(b.isAwait()) - Number(a.isAwait()) ||
      bFrames.length - aFrames.length,
  )
  if (best === undefined) return undefined
  const related = onLineOf(best)
  const library = related.map(each => calledLibrary(each.stack())).find(Boolean)
  const resource = [...related, ...ended.filter(({ toRun }) => toRun === best.pending.toRun)].find(
    each => each.description,
  )
  return { stack: best.pending.stack(), waitsFor: library ?? resource?.description }
}
