// Reads the async stack of a suspended function from outside it.
//
// V8 builds an async stack by following the running promise reaction to the promise that it will resolve, and then to
// the functions that await that promise. The probe runs a reaction whose chain claims to end in the promise in question:
// a species constructor hands that promise back, with resolving functions that do nothing. The promise gains no reaction,
// is not marked as handled, and is never settled by this. V8 stops at a promise that has more than one reaction.
import { inspect } from 'node:util'
import { CapturedStack } from '../code/raw-stack.js'

const ignore = (): void => {}
/** Keeps the probe's own promise pending, so that no promise hook ever runs for the borrowed one. */
// biome-ignore lint/suspicious/noThenProperty: it is meant to be a thenable
const NEVER = { then: ignore }
let target: Promise<unknown> | undefined

function BorrowedPromise(executor: (resolve: () => void, reject: () => void) => void): unknown {
  executor(ignore, ignore)
  return target
}

// On a prototype, because a `constructor` on the promise itself would switch off V8's fast path for all promises.
const borrowing = Object.create(Promise.prototype, { constructor: { value: { [Symbol.species]: BorrowedPromise } } })

/** In a microtask, calls back with a stack whose async frames are the functions that await `promise`. */
export function probe(promise: Promise<unknown>, found: (stack: CapturedStack) => void): void {
  const reaction = resolved().then(() => {
    found(new CapturedStack())
    return NEVER
  })
  Object.setPrototypeOf(reaction, borrowing)
  target = promise
  reaction.then(ignore)
  target = undefined
}

/** A native promise, even if the app has replaced the global `Promise`. */
async function resolved(): Promise<void> {}

/** Whether this version of V8 builds async stacks as the probe needs. */
export async function probeWorks(): Promise<boolean> {
  let open = ignore
  const gate = new Promise<void>(resolve => {
    open = resolve
  })
  const waiting = (async () => await gate)()
  try {
    const stack = await new Promise<CapturedStack>(resolve => probe(gate, resolve))
    return stack.read().some(frame => frame.isAsync)
  } catch {
    return false
  } finally {
    open()
    await waiting
  }
}

export function isPending(promise: Promise<unknown>): boolean {
  return /^[^{]*\{\s*<pending>/.test(inspect(promise, { depth: 0, customInspect: false, maxStringLength: 0 }))
}
