// A request listener usually hides its app in a closure, and a bundle has no modules to hook. So splittime reads the
// closure's variables through V8's inspector, as a debugger would. That pauses nothing and runs none of the app's code.
import type { Runtime, Session } from 'node:inspector'
import { types } from 'node:util'

const GLOBAL_SCOPE = /^(Global|Script)$/
/** A CommonJS module is an anonymous function. */
const MODULE_SCOPE = /^(Module|Closure)$/
const SLOT_KEY = 'splittime.inspector'

interface SearchLimits {
  /** Leaves out the variables at the top level of each function's module. */
  localOnly?: boolean
  /** Bounds the time that the search takes. */
  maxFunctions?: number
}

interface Scope {
  description: string
  object: object
}

/** A short-lived inspector session on this thread, where every call is answered synchronously. */
export class HeapReader {
  readonly #session: Session
  /** Carries values between JavaScript and the inspector, which refers to objects by ID. */
  readonly #slot: { value?: unknown } = {}
  #slotId: string | undefined

  /** Returns undefined where the inspector is missing or forbidden, as under Node's permission model. */
  static use<T>(work: (reader: HeapReader) => T): T | undefined {
    let session: Session | undefined
    try {
      session = new (process.getBuiltinModule('node:inspector').Session)()
      session.connect()
      return work(new HeapReader(session))
    } catch {
      return undefined
    } finally {
      session?.disconnect()
    }
  }

  private constructor(session: Session) {
    this.#session = session
    Reflect.set(globalThis, Symbol.for(SLOT_KEY), this.#slot)
    try {
      this.#slotId = this.#post('evaluate', { expression: `globalThis[Symbol.for('${SLOT_KEY}')]` }).result.objectId
    } finally {
      Reflect.deleteProperty(globalThis, Symbol.for(SLOT_KEY))
    }
  }

  /**
   * The values that pass `test` among the variables of these functions, or else of the functions that those variables
   * hold, and so on. Only the nearest matches are returned.
   */
  search(
    roots: unknown[],
    test: (value: object) => boolean,
    { localOnly = false, maxFunctions = 40 }: SearchLimits = {},
  ): object[] {
    const seen = new Set<unknown>(roots)
    let budget = maxFunctions
    for (let level = roots; level.length > 0 && budget > 0; ) {
      const functions = level.filter(value => typeof value === 'function').slice(0, budget)
      budget -= functions.length
      const values = functions
        .flatMap(each => this.#variablesOf(each, localOnly))
        .filter((value): value is object => Object(value) === value && !types.isProxy(value))
        .filter(value => !seen.has(value) && seen.add(value))
      const found = values.filter(test)
      if (found.length > 0) return found
      level = values
    }
    return []
  }

  /** Every live object that inherits from the prototype. This costs a full garbage collection. */
  instancesOf(prototype: object): object[] {
    const { objects } = this.#post<{ objects: Runtime.RemoteObject }>('queryObjects', {
      prototypeObjectId: this.#idOf(prototype),
    })
    return Array.from(this.#valueOf(objects) as object[])
  }

  #variablesOf(closure: unknown, localOnly: boolean): unknown[] {
    const { internalProperties = [] } = this.#post<Runtime.GetPropertiesReturnType>('getProperties', {
      objectId: this.#idOf(closure),
      ownProperties: true,
    })
    return internalProperties.flatMap(({ name, value }) => {
      if (value?.objectId === undefined) return []
      if (name === '[[BoundThis]]' || name === '[[TargetFunction]]') return [this.#valueOf(value)]
      if (name !== '[[Scopes]]') return []
      const scopes = Array.from(this.#valueOf(value) as Scope[]).filter(
        ({ description }) => !GLOBAL_SCOPE.test(description),
      )
      if (localOnly && MODULE_SCOPE.test(scopes.at(-1)?.description ?? '')) scopes.pop()
      return scopes.flatMap(scope =>
        Object.values(Object.getOwnPropertyDescriptors(scope.object)).map(each => each.value),
      )
    })
  }

  #idOf(value: unknown): string | undefined {
    this.#slot.value = value
    return this.#callOnSlot('function () { return this.value }').objectId
  }

  #valueOf({ objectId }: Runtime.RemoteObject): unknown {
    this.#callOnSlot('function (value) { this.value = value }', { objectId })
    return this.#slot.value
  }

  #callOnSlot(functionDeclaration: string, ...args: object[]): Runtime.RemoteObject {
    return this.#post('callFunctionOn', { objectId: this.#slotId, functionDeclaration, arguments: args }).result
  }

  #post<Answer = { result: Runtime.RemoteObject }>(method: string, params: object): Answer {
    let failure: Error | null = null
    let answer: unknown
    this.#session.post(`Runtime.${method}`, params, (error, result) => {
      failure = error
      answer = result
    })
    if (failure !== null) throw failure
    return answer as Answer
  }
}

/** Tells a library's object by the names of its members, without running any getter. */
export function hasMembers(value: unknown, ...names: string[]): boolean {
  return Object(value) === value && names.every(name => name in (value as object))
}

/** The prototype of a class, or the value itself if it is not a function. */
export function prototypeOrSelf(value: object): object {
  return typeof value === 'function' ? value.prototype : value
}
