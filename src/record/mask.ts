// Keeps a request's secrets out of text that is about to be logged.

/** As pino's `redact` has it. */
export const REDACTED = '[Redacted]'

/** Shorter values are masked only as whole words: `1` must not eat the digits of a stack. */
const DISTINCT_LENGTH = 6
/** A longer value is found by its start, which keeps the pattern small. */
const MAX_COMPARED = 200

const URL_IN_TEXT = /(?<!file):\/\/(?:[^\s/?#]{0,1000}@)?([^\s?#'"<>]*)(?:[?#][^\s'"<>]*)?/g

/** A character as itself, percent-encoded once or twice, escaped by a backslash, or for a space as `+`. */
function spellings(character: string): string {
  const encoded = Array.from(Buffer.from(character), byte => `%(?:25)?${byte.toString(16).padStart(2, '0')}`).join('')
  const plain = /\w/.test(character) ? character : `\\\\?\\u{${character.codePointAt(0)?.toString(16)}}`
  return `(?:${encoded}|${plain}${character === ' ' ? '|\\+' : ''})`
}

function patternOf(value: string): string {
  const start = Array.from(value.slice(0, MAX_COMPARED), spellings).join('')
  if (value.length > MAX_COMPARED) return `${start}\\S*`
  return value.length < DISTINCT_LENGTH ? `(?<=^|[^a-z\\d]|%[a-f\\d]{2})${start}(?![a-z\\d])` : start
}

export class Mask {
  static readonly NONE: Mask = new Mask([], '')

  readonly #values: string[]
  readonly #query: string
  #pattern: RegExp | undefined

  /** `query` is the request's own, from its `?` on: Fastify's messages quote it. */
  constructor(values: string[], query: string) {
    this.#values = values
    this.#query = query
  }

  /** Without the request's secret values and query string, and without the credentials and query of any URL. */
  apply(text: string): string {
    const unquoted = this.#query.length > 1 ? text.replaceAll(this.#query, '') : text
    return this.hideValues(unquoted.replace(URL_IN_TEXT, '://$1'))
  }

  hideValues(text: string): string {
    if (this.#values.length === 0) return text
    const longestFirst = (): string[] => [...new Set(this.#values)].sort((a, b) => b.length - a.length)
    this.#pattern ??= new RegExp(longestFirst().map(patternOf).join('|'), 'giu')
    return text.replace(this.#pattern, REDACTED)
  }
}
