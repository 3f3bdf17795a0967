// The options whose functions add to a finished request: `route`, `labels`, `slowMs` and `fields`.
import type { Log } from '../log/log.js'
import { isObject } from '../options.js'
import { copyString } from '../record/copy.js'
import { BUILT_IN_FIELDS } from '../record/record.js'
import { type GuardedCallback, guardCallback, type Masked } from './guard-callback.js'
import type { TimingOptions } from './options.js'

const MAX_VALUES = 100
const MAX_VALUE = 200

/** The values of one label. Clients may choose them, so their number and their length are limited. */
export class Bounded {
  readonly #name: string
  readonly #log: Log
  readonly #kept = new Map<string, string>()
  #full = false

  constructor(name: string, log: Log) {
    this.#name = name
    this.#log = log
  }

  keep(value: string): string {
    const short = value.length > MAX_VALUE ? value.slice(0, MAX_VALUE) : value
    const known = this.#kept.get(short.toWellFormed())
    if (known !== undefined) return known
    if (this.#kept.size < MAX_VALUES) {
      const copy = copyString(short.toWellFormed())
      this.#kept.set(copy, copy)
      return copy
    }
    if (!this.#full)
      this.#log.line('warn', {}, `${this.#name} has given ${MAX_VALUES} values. Further ones count as "other"`)
    this.#full = true
    return 'other'
  }
}

const orNothing =
  (expected: string, accepts: (result: unknown) => boolean) =>
  (result: unknown): string | undefined =>
    result === undefined || result === null || accepts(result) ? undefined : `must return ${expected}, or undefined`

const aString = orNothing('a string', result => typeof result === 'string')
const aLabel = orNothing('a string or a number', result => ['string', 'number', 'boolean'].includes(typeof result))
const aLimit = orNothing('milliseconds from 0 up', result => typeof result === 'number' && result >= 0)
const anObject = orNothing('an object', isObject)

export class UserCallbacks {
  readonly route: GuardedCallback<object, string | undefined> | undefined
  readonly routeNames: Bounded
  readonly slowMs: GuardedCallback<object, number | undefined> | undefined
  readonly fields: GuardedCallback<object, Record<string, unknown> | undefined> | undefined
  readonly #labels: { value: GuardedCallback<object, string | number | undefined>; bounded: Bounded }[]

  /** Undefined when none of these options is used, so that they cost one comparison. */
  static of(options: TimingOptions<object>, log: Log): UserCallbacks | undefined {
    const { route, labels, fields, slowMs } = options
    return route || labels || fields || typeof slowMs === 'function' ? new UserCallbacks(options, log) : undefined
  }

  private constructor({ route, labels = {}, fields, slowMs }: TimingOptions<object>, log: Log) {
    this.route = route && guardCallback('timing.route', route, log, aString)
    this.routeNames = new Bounded('timing.route', log)
    this.slowMs = typeof slowMs === 'function' ? guardCallback('timing.slowMs', slowMs, log, aLimit) : undefined
    this.#labels = Object.entries(labels).map(([name, value]) => ({
      value: guardCallback(`timing.labels.${name}`, value, log, aLabel),
      bounded: new Bounded(`timing.labels.${name}`, log),
    }))
    if (fields === undefined) return
    const isFree = ([name]: [string, unknown]): boolean =>
      name === 'err' || !(BUILT_IN_FIELDS.has(name) || log.reserves(name) || name in Object.prototype)
    const ask = guardCallback('timing.fields', fields, log, anObject)
    // Reading the object runs its getters, which are the user's code too.
    const copy = guardCallback(
      'timing.fields',
      (given: object) => Object.entries(given).filter(isFree),
      log,
      () => undefined,
    )
    this.fields = (request, about) => {
      const given = ask(request, about)
      const entries = given && copy(given, about)
      return entries ? Object.fromEntries(entries) : undefined
    }
  }

  /** In the order of their names. */
  labels(request: object, about: Masked): (string | undefined)[] | undefined {
    if (this.#labels.length === 0) return undefined
    return this.#labels.map(({ value, bounded }) => {
      const text = String(value(request, about) ?? '')
      return text === '' ? undefined : bounded.keep(about.hide(text))
    })
  }
}
