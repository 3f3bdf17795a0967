// A statement's name: its text with each literal and list as `?`, and without comments.

import { copyString } from '../../../record/copy.js'
import { SqlShape } from './sql-shape.js'
import { type Dialect, isDigit, isLetter, Scanner, UNENDED } from './sql-tokens.js'

const shape = new SqlShape()

/** Knex and other libraries generate a new name for each savepoint. */
const SAVEPOINT = /^(savepoint|release(?: savepoint)?|rollback(?: work| transaction)? to(?: savepoint)?) [^;]+/i

/** An ORM sends the same statements again and again, and reading one takes 7 µs for each kB. */
const cachedNames = { postgres: new Map<string, string>(), mysql: new Map<string, string>() }
const CACHE = { count: 500, longest: 4096 }

export function sqlName(sql: unknown, dialect: Dialect): string {
  if (typeof sql !== 'string') return '?'
  if (sql.length > CACHE.longest) return nameOf(sql, dialect)
  const names = cachedNames[dialect]
  let name = names.get(sql)
  if (name === undefined) {
    name = nameOf(sql, dialect)
    if (names.size === CACHE.count) names.clear()
    names.set(copyString(sql), name)
  }
  return name
}

function nameOf(sql: string, dialect: Dialect): string {
  const usual = dialect === 'mysql'
  let result = read(sql, dialect, usual, 'backslash')
  // Whether a backslash escapes a quote depends on a server setting that we do not know. If the statement parses
  // under the other setting too, we cannot tell where that string ends, so the name stops there.
  if (result === 'stopped') {
    const cautious = shape.name()
    if (read(sql, dialect, !usual) !== 'broken') return cautious
    result = read(sql, dialect, usual)
  }
  // A value that the app did not escape, as in 'O'Brien', swaps strings and SQL from there on, so stop at the first string.
  if (result === 'broken') read(sql, dialect, usual, 'string')
  return shape.name().replace(SAVEPOINT, '$1 ?')
}

/** A statement is `broken` if a string has no end, or a backslash stands outside one. */
type ScanResult = 'sound' | 'broken' | 'stopped'

/** Reads a statement into `shape`: all of it, or as far as its first string, or its first with a backslash before a quote. */
function read(sql: string, dialect: Dialect, backslashEscapes: boolean, stopAt?: 'string' | 'backslash'): ScanResult {
  const scan = new Scanner(sql)
  const mysql = dialect === 'mysql'
  // In Postgres's E'…' a backslash always escapes, and so it does in a string that continues one on the next line.
  let extended = false
  shape.clear()

  for (let at = 0, end = 0; at < sql.length; at = end) {
    const code = sql.charCodeAt(at)
    const char = sql[at]
    end = at + 1
    if (scan.steps-- <= 0) end = UNENDED
    else if (code <= 0x20) shape.space()
    else if (isLetter(code)) {
      end = scan.word(at)
      const isPrefix = sql[end] === "'" && (end === at + 1 || (mysql && char === '_'))
      extended = isPrefix && !mysql && (char === 'E' || char === 'e')
      if (!isPrefix) shape.word(sql, at, end)
    } else if (char === "'" || (mysql && char === '"')) {
      scan.metBackslash = false
      end = scan.quoted(at, extended || backslashEscapes)
      shape.value()
      if (stopAt === 'string' || (stopAt === 'backslash' && scan.metBackslash && !extended)) {
        shape.cut()
        return 'stopped'
      }
    } else if (char === '-' && sql[at + 1] === '-' && !(mysql && isVisible(sql.charCodeAt(at + 2)))) {
      end = scan.lineComment(at, dialect)
    } else if (char === '#' && mysql) end = scan.lineComment(at, dialect)
    else if (char === '/' && sql[at + 1] === '*') {
      end = scan.blockComment(at, dialect)
      shape.space()
    } else {
      extended = false
      if (char === (mysql ? '`' : '"')) {
        end = scan.quoted(at, false)
        shape.text(sql, at, end)
      } else if (isDigit(code) || ((char === '.' || char === '$') && isDigit(sql.charCodeAt(at + 1)))) {
        end = scan.number(at)
        shape.value()
      } else if (char === '$') {
        end = scan.dollarQuoted(at)
        shape.value()
      } else if (char === '?') shape.value()
      else if (char === '\\') {
        shape.cut()
        return 'broken'
      } else shape.sign(code)
    }
    if (end === UNENDED) {
      shape.cut()
      return scan.steps > 0 ? 'broken' : 'sound'
    }
  }
  return 'sound'
}

function isVisible(code: number): boolean {
  return code > 0x20 && code !== 0x7f
}
