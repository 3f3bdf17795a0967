// Notes on promises. Private fields are much quicker than a WeakMap, and unlike symbols the app cannot see them.

import type { Pending } from './pending.js'
import type { Recording } from './recording.js'

/** A constructor that returns another object makes its subclass add the private fields to that object. */
const Onto = function (this: unknown, object: object): object {
  return object
} as unknown as new (
  object: object,
) => object

export class PromiseNotes extends Onto {
  #recording: Recording
  #pending: Pending | undefined
  #hasReaction = false

  private constructor(promise: object, recording: Recording, pending: Pending | undefined) {
    super(promise)
    this.#recording = recording
    this.#pending = pending
  }

  /** Notes that a request has just made this promise. */
  static add(promise: object, recording: Recording, pending: Pending | undefined): void {
    if (!(#recording in promise)) new PromiseNotes(promise, recording, pending)
  }

  /** Notes a reaction to a promise, and returns whether others may have one too. A probe cannot see past those. */
  static react(promise: object, recording: Recording): boolean {
    if (!(#recording in promise)) return true
    const isShared = promise.#hasReaction || promise.#recording !== recording
    promise.#hasReaction = true
    return isShared
  }

  static settle(promise: object, end: (recording: Recording, pending: Pending) => void): void {
    if (!(#pending in promise) || promise.#pending === undefined) return
    end(promise.#recording, promise.#pending)
    promise.#pending = undefined
  }
}
