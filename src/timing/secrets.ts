// Finds the secrets in a request's path. A secret route parameter is found by its position in the template, so its
// encoding and any changes by validation or hooks do not matter. Other secrets are recognised from the path alone.
import { Mask, REDACTED } from '../record/mask.js'
import { isRandomText, MAY_NAME_SECRET, secretSegments } from '../record/secret-segments.js'
import type { Exchange } from '../wire/exchange.js'
import { decodePart, targetPath, withoutRegexes } from '../wire/target.js'
import { credentialsOf } from './credentials.js'

export const DEFAULT_SECRET_PARAMS = /token|secret|password/i
/** How many values are looked for in an error's text. A wildcard can hold thousands. */
const MAX_VALUES = 16

/** A template that has secret parameters. */
export interface Shape {
  /** For each segment: its text, or whether it holds a secret. */
  segments: (string | boolean)[]
  /** Whether it ends in a secret wildcard. */
  rest: boolean
}

/** The proxy finds secrets that its router cannot, and leaves them on the request, decoded. */
type WithSecretValues = { secretValues?: string[] }

const comparable = (part: string): string => decodePart(part.replace(/;.*/s, '')).toLowerCase()

/** The indexes of a path's segments in three readings: as sent, without empty segments, and with `.` and `..` resolved. */
function alignments(parts: string[]): number[][] {
  const all = [...parts.keys()].slice(1)
  const resolved: number[] = []
  for (const at of all) {
    const part = comparable(parts[at] as string)
    if (part === '..') resolved.pop()
    else if (part !== '' && part !== '.') resolved.push(at)
  }
  return [all, all.filter(at => parts[at] !== ''), resolved]
}

/** A path need only begin like the template: a mistyped link holds the same token. */
function parameterIndexes(parts: string[], shapes: Shape[]): Set<number> {
  const found = new Set<number>()
  for (const indexes of alignments(parts)) {
    for (const { segments, rest } of shapes) {
      for (const [depth, at] of indexes.entries()) {
        const segment = segments[depth] ?? rest
        if (segment === true && parts[at] !== '') found.add(at)
        else if (typeof segment === 'string' && segment !== comparable(parts[at] as string)) break
      }
    }
  }
  return found
}

/** One app's `secretParams`. */
export class Secrets {
  readonly #names: RegExp | false
  readonly #rules: { semicolonEndsPath: boolean }
  readonly #known = new Map<string, Shape | undefined>()
  /** The shapes of all routes, for requests that miss their route by a wrong method, a typo or an overlong token. */
  readonly #all: Shape[] = []
  /** `token/exchange`, for each two neighbouring segments of a template whose second is fixed text. */
  readonly #fixedPairs = new Set<string>()

  constructor(names: RegExp | false, rules: { semicolonEndsPath: boolean }) {
    this.#names = names
    this.#rules = rules
  }

  /** Registers one of the app's route templates. */
  learn(template: string): void {
    if (this.#known.has(template)) return
    const parts = template.toLowerCase().split('/')
    for (const [at, part] of parts.entries()) {
      if (at > 0 && !/[:*[{]/.test(part)) this.#fixedPairs.add(`${parts[at - 1]}/${part}`)
    }
    const shape = this.shapeOf(template)
    this.#known.set(template, shape)
    if (shape !== undefined) this.#all.push(shape)
  }

  /** What to look for in the paths of one route. With no route, or a catch-all, a path may be meant for any. */
  shapesFor(template: string | undefined): Shape[] {
    if (template !== undefined) this.learn(template)
    if (template === undefined || /^\/?\{?\*\w*\}?$/.test(template)) return this.#all
    const own = this.#known.get(template)
    if (!template.includes('*')) return own === undefined ? [] : [own]
    const first = comparable(template.split('/')[1] ?? '')
    return this.#all.filter(shape => shape === own || shape.segments[0] === first)
  }

  shapeOf(template: string): Shape | undefined {
    // Braces are an optional part in Express, and hold a parameter's pattern in Hono.
    const plain = withoutRegexes(template)
      // Next.js and SvelteKit write `[token]`, `[...slug]` and `[[...slug]]`.
      .replace(
        /\[{1,2}(\.{3})?([^\]/]+)\]{1,2}(?![^/{]*\})/g,
        (_, rest, name) => `${rest ? '*' : ':'}${name.replaceAll('-', '_')}`,
      )
      .replace(/(?<=:\w+)\{(?![/.-]?[:*/])[^/]*\}/g, '')
      .replace(/[{}]/g, '')
    const parts = plain.split('/').slice(1)
    const segments = parts.map(part => {
      const names = part.replaceAll('::', '').match(/(?<=[:*])[\p{L}\p{N}_$]+|\*$/gu)
      return names === null ? comparable(part.replaceAll('::', ':')) : names.some(name => this.#isSecret(name))
    })
    const rest = segments.at(-1) === true && /\*|[+]$/.test(parts.at(-1) as string)
    return segments.includes(true) ? { segments, rest } : undefined
  }

  /** A request's path, with each segment that holds a secret masked. */
  path({ url, handling, req }: Exchange, shapes: Shape[]): string {
    const fromProxy = (req as WithSecretValues).secretValues
    const sent = targetPath(url, this.#rules)
    const path = fromProxy === undefined ? sent : new Mask(fromProxy, '').hideValues(sent)
    if (shapes.length === 0 && !this.#mayHoldSecret(path, shapes)) return path
    const parts = path.split('/')
    const indexes = new Set([...parameterIndexes(parts, shapes), ...this.#guessedIndexes(parts, shapes)])
    // After an optional parameter, a secret is not where the template has it.
    const values = this.#valuesIn(handling?.params)
    return parts.map((part, at) => (indexes.has(at) || values.includes(decodePart(part)) ? REDACTED : part)).join('/')
  }

  /** A mask for any other text about the request, such as an error. */
  mask(exchange: Exchange, shapes: Shape[]): Mask {
    const { url, handling, req } = exchange
    const parts = targetPath(url, this.#rules).split('/')
    const inPath = Array.from(parameterIndexes(parts, shapes), at => decodePart(parts[at] as string))
    const parameters = [
      ...((req as WithSecretValues).secretValues ?? []),
      ...this.#valuesIn(handling?.params),
      ...inPath,
    ]
    // Guesses apply to errors only. In a route's name, they could mask a fixed segment that is not registered yet.
    const findOthers = (): string[] => {
      const guessed = this.#guessedIndexes(parts, shapes)
        .slice(0, MAX_VALUES)
        .map(at => parts[at] as string)
      return [...guessed, ...guessed.map(decodePart), ...credentialsOf(exchange)]
    }
    return new Mask(parameters.slice(0, MAX_VALUES), /\?.*/s.exec(url)?.[0] ?? '', findOthers)
  }

  #mayHoldSecret(path: string, shapes: Shape[]): boolean {
    return MAY_NAME_SECRET.test(path) || (shapes === this.#all && path.split('/').some(isRandomText))
  }

  #guessedIndexes(parts: string[], shapes: Shape[]): number[] {
    if (this.#names === false) return []
    const recognised = secretSegments(parts.map(decodePart), {
      isSecretName: name => this.#isSecret(name),
      isFixedPair: (previous, segment) => this.#fixedPairs.has(`${previous}/${segment}`.toLowerCase()),
      hidesRandomText: shapes === this.#all,
    })
    // The proxy's values are masked already.
    return recognised.filter(at => !parts[at]?.includes(REDACTED))
  }

  #valuesIn(params: unknown): string[] {
    return Object.entries(params ?? {})
      .flatMap(([name, value]) => (this.#isSecret(name) ? value : []))
      .flatMap(value => (typeof value === 'number' || (typeof value === 'string' && value !== '') ? String(value) : []))
  }

  /** Uses `search`, which unlike `test` keeps no state in a global pattern. */
  #isSecret(name: string): boolean {
    return this.#names !== false && name.search(this.#names) !== -1
  }
}
