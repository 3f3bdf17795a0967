import { UsageError } from '../../src/tools/terminal/flags.js'

const PLACEHOLDER = /\$(\$?)\{([^{}]*)\}/g
const ENV = 'env.'

/** Fills `${name}` from --set, then from the plan, and `${env.NAME}` from the environment. `$${` is a literal `${`. */
export class Variables {
  readonly #planned: Map<string, string>
  readonly #set: Map<string, string>
  readonly #used = new Set<string>()
  readonly #profileHint: string

  constructor(planned: Map<string, string>, set: Map<string, string>, profileHint: string) {
    this.#planned = planned
    this.#set = set
    this.#profileHint = profileHint
  }

  /** `place` names the text in errors. */
  fill(text: string, place: string, within: string[] = []): string {
    return text.replace(PLACEHOLDER, (whole, escaped: string, name: string) =>
      escaped ? whole.slice(1) : this.#value(name.trim(), place, within),
    )
  }

  /** For reports: only what the plan itself says is filled in. Call it on text that `fill` has accepted. */
  fillPublic(text: string): string {
    return text.replace(PLACEHOLDER, (whole, escaped: string, name: string) => {
      const value = escaped || this.#set.has(name.trim()) ? undefined : this.#planned.get(name.trim())
      return value === undefined ? whole : this.fillPublic(value)
    })
  }

  /** Names from --set that the plan neither uses nor declares: most likely misspelt. */
  unknown(): string[] {
    return [...this.#set.keys()].filter(name => !this.#used.has(name) && !this.#planned.has(name))
  }

  #value(name: string, place: string, within: string[]): string {
    if (within.includes(name)) throw new UsageError(`${place}: the variable "${name}" is defined by itself`)
    this.#used.add(name)
    const fromEnv = name.startsWith(ENV)
    const given = this.#set.get(name) ?? (fromEnv ? process.env[name.slice(ENV.length)] : undefined)
    const planned = given === undefined ? this.#planned.get(name) : undefined
    const value = planned === undefined ? given : this.fill(planned, place, [...within, name])
    if (value?.trim()) return value
    const fix = fromEnv
      ? `Set ${name.slice(ENV.length)} in the environment`
      : `Give it with --set ${name}=VALUE${this.#profileHint}`
    throw new UsageError(`${place}: the variable "${name}" is ${value === undefined ? 'missing' : 'empty'}. ${fix}`)
  }
}
