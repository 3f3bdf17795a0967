import { aFunction, aName, badOption, check, isObject, oneOf } from '../options.js'
import { PHASES } from '../record/record.js'
import type { HandlerInterceptor, InterceptorRegistration, InterceptorRegistry } from './contract.js'
import { compilePattern, type Pattern } from './paths/pattern.js'
import type { RouterRules } from './paths/request-path.js'

/** The points in Fastify's life cycle at which `preHandle` can run. `arrival` comes before all of the app's hooks. */
export const Stage = { arrival: 0, onRequest: 1, preParsing: 2, preHandler: 3 } as const

/** Marks the interceptor that times the others (LogInterceptor). It starts on arrival, and gets no split of its own. */
export const kObserves = Symbol('splittime.observes')

/** Marks an interceptor whose `preHandle` always returns true, so that it is not treated as a guard. */
export const kNeverStops = Symbol('splittime.neverStops')

/** A registered interceptor, with its path patterns and its order. */
export class InterceptorEntry implements InterceptorRegistration {
  readonly interceptor: HandlerInterceptor
  readonly name: string
  readonly stage: number
  readonly observes: boolean
  /** Whether this is a guard: an interceptor whose `preHandle` may stop a request. */
  readonly guards: boolean
  readonly includes: Pattern[] = []
  readonly excludes: Pattern[] = []
  rank = 0
  readonly #registry: ChainRegistry

  constructor(interceptor: HandlerInterceptor, registry: ChainRegistry) {
    const className = interceptor.constructor?.name
    const fallback = className && className !== 'Object' ? className : `interceptor${registry.entries.length + 1}`
    this.interceptor = interceptor
    this.name = interceptor.name ?? fallback
    this.observes = kObserves in interceptor
    this.guards = interceptor.preHandle !== undefined && !this.observes && !(kNeverStops in interceptor)
    this.#registry = registry
    const stage = interceptor.stage ?? 'preParsing'
    check("an interceptor's name", this.name, aName)
    check(`${this.name}.stage`, stage, oneOf('onRequest', 'preParsing', 'preHandler'))
    const phases = PHASES.filter(phase => interceptor[phase] !== undefined)
    if (phases.length === 0)
      throw badOption(`${this.name} has none of ${PHASES.join(', ')}. Check the spelling of its methods`)
    for (const phase of phases) check(`${this.name}.${phase}`, interceptor[phase], aFunction)
    // An interceptor without `preHandle` starts on arrival, so it also sees requests that an early hook answers.
    const waits = interceptor.preHandle !== undefined && !(this.observes && stage === 'onRequest')
    this.stage = waits ? Stage[stage] : Stage.arrival
  }

  addPathPatterns(...patterns: (string | readonly string[])[]): this {
    this.includes.push(...this.#compile(patterns))
    return this
  }

  excludePathPatterns(...patterns: (string | readonly string[])[]): this {
    this.excludes.push(...this.#compile(patterns))
    return this
  }

  order(order: number): this {
    this.#registry.assertOpen()
    check(`the order of ${this.name}`, order, ['a finite number', Number.isFinite])
    this.rank = order
    return this
  }

  #compile(patterns: (string | readonly string[])[]): Pattern[] {
    this.#registry.assertOpen()
    return patterns.flat().map(source => {
      check(`a path pattern of ${this.name}`, source, ['a string', value => typeof value === 'string'])
      return compilePattern(source, this.#registry.rules.ignoreCase)
    })
  }
}

export class ChainRegistry implements InterceptorRegistry {
  readonly entries: InterceptorEntry[] = []
  readonly rules: RouterRules
  #open = true

  constructor(rules: RouterRules) {
    this.rules = rules
  }

  addInterceptor(interceptor: HandlerInterceptor): InterceptorEntry {
    this.assertOpen()
    check('an interceptor', interceptor, ['an object, such as new MyInterceptor()', isObject])
    const entry = new InterceptorEntry(interceptor, this)
    this.entries.push(entry)
    return entry
  }

  close(): InterceptorEntry[] {
    this.#open = false
    return this.entries
  }

  /** Throws after `close()`, because an interceptor that is added later would silently never run. */
  assertOpen(): void {
    if (this.#open) return
    throw badOption('the chain is already built. Register interceptors before the interceptors() callback ends')
  }
}
