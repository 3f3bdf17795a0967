// Finds where each piece of a statement ends. A mistake here would show a string's contents as if they were SQL.

export type Dialect = 'postgres' | 'mysql'

/** The piece has no end, or none within the steps allowed. */
export const UNENDED = -1

const BACKSLASH = 0x5c
const DOLLAR_TAG = /\$(?:[A-Za-z_\x80-\uffff][\w\x80-\uffff]*)?\$/y
/** Enough for some 16 kB of SQL, and a plain string of any length is one step. It bounds the time for any statement. */
const MAX_STEPS = 16_000

export class Scanner {
  steps = MAX_STEPS
  /** Whether a backslash stood before a quote, so that the end of the string depends on the escaping rules. */
  metBackslash = false
  private readonly sql: string

  constructor(sql: string) {
    this.sql = sql
  }

  /** A string or a quoted name, in which a doubled quote stands for one. */
  quoted(start: number, backslashEscapes: boolean): number {
    const { sql } = this
    const quote = sql[start] as string
    for (let at = sql.indexOf(quote, start + 1); at !== -1 && this.steps-- > 0; at = sql.indexOf(quote, at + 1)) {
      let run = 0
      while (sql.charCodeAt(at - 1 - run) === BACKSLASH && this.steps-- > 0) run++
      if (this.steps <= 0) break
      if (run % 2 === 1) {
        this.metBackslash = true
        if (backslashEscapes) continue
      }
      if (sql[at + 1] !== quote) return at + 1
      at++
    }
    return UNENDED
  }

  /** `$tag$…$tag$`. */
  dollarQuoted(start: number): number {
    DOLLAR_TAG.lastIndex = start
    const tag = DOLLAR_TAG.exec(this.sql)?.[0]
    const end = tag === undefined ? -1 : this.sql.indexOf(tag, start + tag.length)
    return end === -1 ? UNENDED : end + (tag as string).length
  }

  lineComment(start: number, dialect: Dialect): number {
    const { sql } = this
    for (let at = start; at < sql.length; at++) {
      if (sql[at] === '\n' || (sql[at] === '\r' && dialect === 'postgres')) return at
      if (this.steps-- <= 0) return UNENDED
    }
    return sql.length
  }

  blockComment(start: number, dialect: Dialect): number {
    const { sql } = this
    // MySQL reads `/*! … */` and `/*+ … */` as SQL, so a string inside may hold what looks like the end.
    const isCode = dialect === 'mysql' && /^(?:[!+]|M!)/.test(sql.slice(start + 2, start + 4))
    let depth = 1
    for (let at = start + 2; at < sql.length && this.steps-- > 0; at++) {
      const char = sql[at] as string
      if (char === '*' && sql[at + 1] === '/') {
        if (--depth === 0) return at + 2
        at++
      } else if (char === '/' && sql[at + 1] === '*') {
        if (isCode) break
        if (dialect === 'postgres') {
          depth++
          at++
        }
      } else if (isCode && ('\'"`#'.includes(char) || sql.startsWith('--', at))) break
    }
    return UNENDED
  }

  /** A keyword or a bare name. */
  word(start: number): number {
    const { sql } = this
    const limit = Math.min(sql.length, start + this.steps)
    let at = start + 1
    while (at < limit && isWordPart(sql.charCodeAt(at))) at++
    this.steps -= at - start
    return at
  }

  /** `42`, `1.5e-3`, `0xff` or `$1`, and any letters that cling to it. */
  number(start: number): number {
    const { sql } = this
    let at = start + 1
    for (; at < sql.length; at++) {
      const code = sql.charCodeAt(at)
      const isSign = (code === 0x2b || code === 0x2d) && (sql.charCodeAt(at - 1) | 0x20) === 0x65
      if (!(isDigit(code) || isLetter(code) || code === 0x2e || (isSign && isDigit(sql.charCodeAt(at + 1))))) break
      if (this.steps-- <= 0) return UNENDED
    }
    return at
  }
}

export function isDigit(code: number): boolean {
  return code >= 0x30 && code <= 0x39
}

/** With `_`, and all that is not ASCII. */
export function isLetter(code: number): boolean {
  return ((code | 0x20) >= 0x61 && (code | 0x20) <= 0x7a) || code === 0x5f || code >= 0x80
}

function isWordPart(code: number): boolean {
  return isLetter(code) || isDigit(code) || code === 0x24
}
