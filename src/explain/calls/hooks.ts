import { subscribe, unsubscribe } from 'node:diagnostics_channel'

export type Method = (this: unknown, ...args: unknown[]) => unknown

/** Stands in for a method, which it must call. */
export type Around<Self> = (original: Method, self: Self, args: unknown[]) => unknown

/** Every change made to the process in order to see calls, so that all can be taken back. */
export class Hooks {
  private readonly undos: Array<() => void> = []
  private readonly wrapped = new WeakMap<object, Set<string>>()

  subscribe<Message>(name: string, listener: (message: Message) => void): void {
    subscribe(name, listener as (message: unknown) => void)
    this.onUndo(() => unsubscribe(name, listener as (message: unknown) => void))
  }

  /** Wraps a method, once, on the prototype that defines it. Throws if there is no such method. */
  wrap<Self>(heir: object, name: string, around: Around<Self>): void {
    const owner = ownerOf(heir, name)
    const names = this.wrapped.get(owner) ?? new Set()
    if (names.has(name)) return
    this.wrapped.set(owner, names.add(name))

    const original = owner[name] as Method
    let active = true
    function wrapper(this: unknown, ...args: unknown[]): unknown {
      return active ? around(original, this as Self, args) : original.apply(this, args)
    }
    // Stack traces show the name, and `promisify` and other instrumentation read the rest.
    const { prototype: _, ...traits } = Object.getOwnPropertyDescriptors(original)
    owner[name] = Object.defineProperties(wrapper, traits)
    this.onUndo(() => {
      active = false
      // Whoever wrapped it after us keeps their wrapper, and ours only passes calls on.
      if (owner[name] === wrapper) owner[name] = original
    })
  }

  onUndo(undo: () => void): void {
    this.undos.push(undo)
  }

  undo(): void {
    for (const undo of this.undos.splice(0).reverse()) undo()
  }
}

function ownerOf(heir: object, name: string): Record<string, unknown> {
  let owner = heir as Record<string, unknown>
  if (typeof owner[name] !== 'function') throw new TypeError(`it has no method ${name}`)
  while (!Object.hasOwn(owner, name)) owner = Object.getPrototypeOf(owner)
  return owner
}
