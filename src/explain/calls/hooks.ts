import { subscribe, unsubscribe } from 'node:diagnostics_channel'

export type AnyFunction = (this: unknown, ...args: unknown[]) => unknown

/** Runs in place of a method, and must call the original. */
export type Around<Self> = (original: AnyFunction, self: Self, args: unknown[]) => unknown

/** Wraps methods and subscribes to channels, and remembers how to undo each of those changes. */
export class Hooks {
  private readonly undos: Array<() => void> = []
  private readonly wrapped = new WeakMap<object, Set<string>>()

  subscribe<Message>(name: string, listener: (message: Message) => void): void {
    subscribe(name, listener as (message: unknown) => void)
    this.onUndo(() => unsubscribe(name, listener as (message: unknown) => void))
  }

  /** Wraps a method, once, on the prototype that defines it. Throws if there is no such method. */
  wrap<Self>(target: object, name: string, around: Around<Self>): void {
    const owner = ownerOf(target, name)
    const names = this.wrapped.get(owner) ?? new Set()
    if (names.has(name)) return
    this.wrapped.set(owner, names.add(name))

    let active = true
    let restore: () => void
    const install = (): void => {
      const original = owner[name] as AnyFunction & { __unwrap?: unknown }
      function wrapper(this: unknown, ...args: unknown[]): unknown {
        return active ? around(original, this as Self, args) : original.apply(this, args)
      }
      // Stack traces show the name, and `promisify` and other instrumentation read the other properties.
      const { prototype: _, ...properties } = Object.getOwnPropertyDescriptors(original) as PropertyDescriptorMap
      const { __unwrap: unwrap } = original
      if (typeof unwrap === 'function') {
        // OpenTelemetry removes its old wrapper before it wraps a method again, but only if that is the outermost.
        const value = (): void => {
          if (owner[name] !== wrapper) return
          restore()
          unwrap.call(original)
          install()
        }
        properties.__unwrap = { value, configurable: true, writable: true }
      }
      owner[name] = Object.defineProperties(wrapper, properties)
      restore = () => {
        if (owner[name] === wrapper) owner[name] = original
      }
    }
    install()
    this.onUndo(() => {
      // If another tool has wrapped our wrapper, ours stays in place and only passes calls on.
      active = false
      restore()
    })
  }

  onUndo(undo: () => void): void {
    this.undos.push(undo)
  }

  undo(): void {
    for (const undo of this.undos.splice(0).reverse()) undo()
  }
}

function ownerOf(target: object, name: string): Record<string, unknown> {
  let owner = target as Record<string, unknown>
  if (typeof owner[name] !== 'function') throw new TypeError(`it has no method ${name}`)
  while (!Object.hasOwn(owner, name)) owner = Object.getPrototypeOf(owner)
  return owner
}
