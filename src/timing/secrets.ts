// Finds the values of secret route parameters in a path. It goes by their place in the template, so it does not matter
// how a value is spelt, or what validation and hooks have made of it.
import { Mask, REDACTED } from '../record/mask.js'
import type { Exchange } from '../wire/exchange.js'
import { decodePart, targetPath, withoutRegexes } from '../wire/target.js'

export const DEFAULT_SECRET_PARAMS = /token|secret|password/i
/** Of the values that are looked for in an error's text. A wildcard can hold thousands. */
const MAX_VALUES = 16

/** A template that has secret parameters. */
export interface Shape {
  /** For each segment: its text, or whether it holds a secret. */
  segments: (string | boolean)[]
  /** Whether it ends in a secret wildcard. */
  rest: boolean
}

/** The proxy finds secrets that its router cannot, and leaves them on the request, decoded. */
type Telling = { secretValues?: string[] }

const comparable = (part: string): string => decodePart(part.replace(/;.*/s, '')).toLowerCase()

/** The places of a path's parts: as they stand, and with empty parts and dots resolved, as some routers do. */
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
function secretPlaces(parts: string[], shapes: Shape[]): Set<number> {
  const found = new Set<number>()
  for (const places of alignments(parts)) {
    for (const { segments, rest } of shapes) {
      for (const [depth, at] of places.entries()) {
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
  /** Of all routes, for requests that missed theirs: by the method, a typo, or a token that is too long. */
  readonly #known = new Map<string, Shape>()
  readonly #all: Shape[] = []

  constructor(names: RegExp | false, rules: { semicolonEndsPath: boolean }) {
    this.#names = names
    this.#rules = rules
  }

  /** Makes a route of the app known. */
  learn(template: string): void {
    const shape = this.#known.has(template) ? undefined : this.shapeOf(template)
    if (shape === undefined) return
    this.#known.set(template, shape)
    this.#all.push(shape)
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
    const told = (req as Telling).secretValues
    const sent = targetPath(url, this.#rules)
    const path = told === undefined ? sent : new Mask(told, '').hideValues(sent)
    if (shapes.length === 0) return path
    const parts = path.split('/')
    const places = secretPlaces(parts, shapes)
    // After an optional parameter, a secret is not where the template has it.
    const values = this.#valuesIn(handling?.params)
    return parts.map((part, at) => (places.has(at) || values.includes(decodePart(part)) ? REDACTED : part)).join('/')
  }

  /** For any other text about the request. */
  mask({ url, handling, req }: Exchange, shapes: Shape[]): Mask {
    const parts = shapes.length === 0 ? [] : targetPath(url, this.#rules).split('/')
    const inPath = Array.from(secretPlaces(parts, shapes), at => decodePart(parts[at] as string))
    return new Mask(
      [...((req as Telling).secretValues ?? []), ...this.#valuesIn(handling?.params), ...inPath].slice(0, MAX_VALUES),
      /\?.*/s.exec(url)?.[0] ?? '',
    )
  }

  #valuesIn(params: unknown): string[] {
    return Object.entries(params ?? {})
      .flatMap(([name, value]) => (this.#isSecret(name) ? value : []))
      .flatMap(value => (typeof value === 'number' || (typeof value === 'string' && value !== '') ? String(value) : []))
  }

  /** By `search`, which unlike `test` keeps no state in a global pattern. */
  #isSecret(name: string): boolean {
    return this.#names !== false && name.search(this.#names) !== -1
  }
}
