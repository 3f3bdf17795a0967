import { boundedName, MAX_NAME } from './text.js'

const codeOf = (char: string): number => char.charCodeAt(0)
const SPACE = codeOf(' ')
const OPEN = codeOf('(')
const CLOSE = codeOf(')')
const COMMA = codeOf(',')
const MINUS = codeOf('-')
const VALUE = codeOf('?')
const ELLIPSIS = codeOf('…')
/** A minus after one of these is a number's sign. */
const BEFORE_SIGN = new Set(Array.from('(,=<>[+-*/', codeOf))
const ROOM = 8192
/** How much of a long list of columns is kept, so that the table and the conditions still fit in the name. */
const KEPT_COLUMNS = 40

/**
 * Collects what is kept of a statement, with its lists and repeated rows folded. It is one buffer, used again for each
 * statement, so a name keeps no reference to the statement.
 */
export class SqlShape {
  private readonly codes = new Uint16Array(ROOM)
  private readonly bytes = Buffer.from(this.codes.buffer)
  private length = 0
  /** The index of each bracket that is still open. */
  private readonly opened: number[] = []
  /** The index of the statement's top-level `from`, or 0. */
  private from = 0

  clear(): void {
    this.length = this.from = 0
    if (this.opened.length > 0) this.opened.length = 0
  }

  space(): void {
    if (this.length > 0 && this.codes[this.length - 1] !== SPACE) this.add(SPACE)
  }

  /** A quoted name. */
  text(sql: string, start: number, end: number): void {
    const stop = Math.min(end, start + MAX_NAME)
    for (let at = start; at < stop; at++) this.add(Math.max(sql.charCodeAt(at), SPACE))
  }

  word(sql: string, start: number, end: number): void {
    const at = this.length
    this.text(sql, start, end)
    if (end - start !== 4 && end - start !== 5) return
    const word = this.length
    if (this.from === 0 && this.opened.length === 0 && this.endsIn(' from', word)) this.from = at
    // `is null` is a test, and not a value.
    const isNull = end - start === 4 && this.endsIn('null', word) && !this.endsIn('is ', at) && !this.endsIn('not ', at)
    if (isNull || this.endsIn(end - start === 4 ? 'true' : 'false', word)) {
      this.length = at
      this.value()
    }
  }

  value(): void {
    const { codes } = this
    if (codes[this.length - 1] === MINUS && BEFORE_SIGN.has(codes[this.before(this.length - 1)] as number))
      this.length--
    let last = this.before(this.length)
    if (codes[last] === COMMA) last = this.before(last)
    if (codes[last] === VALUE) this.length = last + 1
    else this.add(VALUE)
  }

  sign(code: number): void {
    if (code === OPEN) this.opened.push(this.length)
    this.add(code)
    if (code === CLOSE) this.foldRow(this.opened.pop() ?? 0)
  }

  /** Ends the name here. An incomplete row is dropped too, so that the name does not vary with the data. */
  cut(): void {
    const comma = this.before(this.opened[0] ?? 0)
    if (this.codes[comma] === COMMA) this.length = comma
    const last = this.before(this.length)
    this.length = this.codes[last] === COMMA ? last : last + 1
    this.add(ELLIPSIS)
  }

  name(): string {
    const length = this.before(this.length) + 1
    if (length <= MAX_NAME) return length === 0 ? '?' : this.slice(0, length)
    if (this.from <= KEPT_COLUMNS) return boundedName(this.slice(0, MAX_NAME + 1))
    const columns = this.slice(0, this.codes.lastIndexOf(SPACE, KEPT_COLUMNS) + 1)
    return boundedName(`${columns}… ${this.slice(this.from, Math.min(length, this.from + MAX_NAME))}`)
  }

  /** `(?, now()), (?, now())` is one row, however many there are. */
  private foldRow(start: number): void {
    const { codes } = this
    const comma = this.before(start)
    if (codes[comma] !== COMMA) return
    const end = this.before(comma) + 1
    const size = this.length - start
    for (let back = 1; back <= size; back++) if (codes[end - back] !== codes[this.length - back]) return
    this.length = end
  }

  /** The place of the last character before this one that is not a space. */
  private before(at: number): number {
    return at > 0 && this.codes[at - 1] === SPACE ? at - 2 : at - 1
  }

  private endsIn(lowerCase: string, end: number): boolean {
    if (end < lowerCase.length) return false
    for (let back = 1; back <= lowerCase.length; back++) {
      if (((this.codes[end - back] as number) | 0x20) !== lowerCase.charCodeAt(lowerCase.length - back)) return false
    }
    return true
  }

  private add(code: number): void {
    if (this.length < ROOM) this.codes[this.length++] = code
  }

  private slice(start: number, end: number): string {
    return this.bytes.toString('utf16le', start * 2, end * 2)
  }
}
