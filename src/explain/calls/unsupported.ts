// Warns of a driver whose calls cannot be seen, but only once the app uses it: many apps load drivers that they never use.
import { Socket } from 'node:net'
import { sep } from 'node:path'
import type { Hooks } from './hooks.js'
import type { Package } from './modules.js'

export class UnsupportedDrivers {
  readonly #hooks: Hooks
  readonly #warn: (message: string) => void
  readonly #warned = new Set<string>()
  /** By the folder of a copy that has not opened a connection yet. */
  readonly #unused = new Map<string, { name: string; reason: string }>()

  constructor(hooks: Hooks, warn: (message: string) => void) {
    this.#hooks = hooks
    this.#warn = warn
  }

  warnNow(name: string, reason: string): void {
    if (!this.#warned.has(name)) this.#warn(`explain cannot see the calls of ${name}: ${reason}`)
    this.#warned.add(name)
  }

  /** Warns when this copy's own code opens a socket. */
  warnOnUse({ name, folder }: Package, reason: string): void {
    this.#unused.set(folder + sep, { name, reason })
    this.#hooks.wrap(Socket.prototype, 'connect', (connect, socket, args) => {
      if (this.#unused.size > 0) this.#check(String(new Error().stack))
      return connect.apply(socket, args)
    })
  }

  #check(stack: string): void {
    for (const [folder, { name, reason }] of this.#unused) {
      if (!stack.includes(folder)) continue
      this.#unused.delete(folder)
      this.warnNow(name, reason)
    }
  }
}
