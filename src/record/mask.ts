// Keeps a request's secrets out of text that is about to be logged.
import { hideQuotedValues, REDACTED } from './quoted-values.js'

export { REDACTED }

/** Shorter values are masked only as whole words: `1` must not eat the digits of a stack. */
const DISTINCT_LENGTH = 6
/** A longer value is found by its start, which keeps the pattern small. */
const MAX_COMPARED = 200

/** A character as itself, percent-encoded once or twice, escaped by a backslash, or for a space as `+`. */
function encodingsOf(character: string): string {
  const encoded = Array.from(Buffer.from(character), byte => `%(?:25)?${byte.toString(16).padStart(2, '0')}`).join('')
  const plain = /\w/.test(character) ? character : `\\\\?\\u{${character.codePointAt(0)?.toString(16)}}`
  return `(?:${encoded}|${plain}${character === ' ' ? '|\\+' : ''})`
}

function patternOf(value: string): string {
  const start = Array.from(value.slice(0, MAX_COMPARED), encodingsOf).join('')
  if (value.length > MAX_COMPARED) return `${start}\\S*`
  return value.length < DISTINCT_LENGTH ? `(?<=^|[^a-z\\d]|%[a-f\\d]{2})${start}(?![a-z\\d])` : start
}

export class Mask {
  static readonly NONE: Mask = new Mask([], '')

  readonly #values: string[]
  readonly #query: string
  readonly #findOthers: () => string[]
  #others: string[] | undefined
  #pattern: RegExp | undefined

  /**
   * `values` are the request's secret route parameters. `query` is its query string with the `?`, which Fastify's messages
   * quote. `findOthers` gives the request's other secrets, and is called only if there is an error.
   */
  constructor(values: string[], query: string, findOthers: () => string[] = () => []) {
    this.#findOthers = findOthers
    this.#values = values
    this.#query = query
  }

  /** Cleans the text of an error: of the request's query string and secrets, and of the data that libraries quote. */
  apply(text: string): string {
    let clean = this.hideValues(this.#query.length > 1 ? text.replaceAll(this.#query, '') : text)
    this.#others ??= this.#findOthers().sort((a, b) => b.length - a.length)
    for (const value of this.#others) {
      if (!clean.includes(value)) continue
      clean = clean.replaceAll(value.length < DISTINCT_LENGTH ? new RegExp(patternOf(value), 'giu') : value, REDACTED)
    }
    // Last, because a pattern that replaced only part of a known secret would keep the rest from being found.
    return hideQuotedValues(clean)
  }

  /** Hides the secret route parameters, in any encoding. */
  hideValues(text: string): string {
    if (this.#values.length === 0) return text
    const longestFirst = (): string[] => [...new Set(this.#values)].sort((a, b) => b.length - a.length)
    this.#pattern ??= new RegExp(longestFirst().map(patternOf).join('|'), 'giu')
    return text.replace(this.#pattern, REDACTED)
  }
}
