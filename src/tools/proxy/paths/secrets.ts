// Finds the secrets in a proxied path that the plugin alone would miss. The proxy's router does not know every
// template or parameter name, and an upstream may decode or split a path differently.
import { posix } from 'node:path'
import { decodePart } from '../../../wire/target.js'
import { interpretationsOf } from './interpretations.js'
import { segmentsOf, type TemplateSegment } from './route-url.js'

export class SecretFinder {
  readonly #names: RegExp | false
  /** The templates that have a secret. */
  readonly #shapes: TemplateSegment[][]
  /** Each fixed segment, as `index/text`. `/reset/help` matches `/reset/{token}`, but is no secret if it is a route itself. */
  readonly #fixed: Set<string>

  constructor(templates: string[], names: RegExp | false) {
    const all = [...new Set(templates)].map(segmentsOf)
    this.#names = names
    this.#shapes = all.filter(shape => shape.some(segment => this.#isSecret(segment)))
    this.#fixed = new Set(all.flatMap(shape => shape.flatMap(({ text }, at) => (text ? `${at}/${text}` : []))))
  }

  /** The secrets in a routable path, decoded. Undefined for none. */
  valuesIn(path: string): string[] | undefined {
    if (this.#shapes.length === 0) return undefined
    const values = new Set<string>()
    const readings = interpretationsOf(path.replace(/#.*/s, ''))
    const resolved = readings.map(reading => posix.normalize(reading.replace(/%2e/gi, '.')))
    for (const reading of new Set([...readings, ...resolved])) {
      const parts = reading.split('/').slice(1).map(decodePart)
      for (const shape of this.#shapes.filter(segments => fits(parts, segments))) {
        for (const [at, segment] of shape.entries()) {
          if (!this.#isSecret(segment)) continue
          const value = parts.slice(at, segment.isRest ? undefined : at + 1).join('/')
          if (!this.#fixed.has(`${at}/${value.toLowerCase()}`)) values.add(value)
        }
      }
    }
    return values.size > 0 ? [...values] : undefined
  }

  #isSecret({ names }: TemplateSegment): boolean {
    return names.some(name => this.#names !== false && this.#names.test(name))
  }
}

/** Ignores case and extra segments at the end, since a mistyped link holds the same token. */
const fits = (parts: string[], shape: TemplateSegment[]): boolean =>
  shape.every(({ text }, at) => (text === undefined ? parts[at] : text === parts[at]?.toLowerCase()))
