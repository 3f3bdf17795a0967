const MAX_PART = 1024 * 1024
const DEEPEST = 64
const [QUOTE, BACKSLASH, NEWLINE, SPACE] = [0x22, 0x5c, 0x0a, 0x20]
/** What numbers, `true`, `false` and `null` are made of. */
const SCALAR = '0123456789+-.Eaeflnrstu'

/** An array or object that is not closed yet. */
interface Open {
  closer: ']' | '}'
  /** Where its last whole item ends, if it is an array and has one. */
  comma: number | undefined
}

export interface DocumentSink {
  /** Valid JSON, unless the input was not. */
  onPart(json: string): void
  onTooLong(): void
}

/**
 * Cuts JSON that is indented, or longer than any line, into parts that can be parsed. A document is one part if it is
 * small. A large one is cut between the items of an array, and each part gets the brackets that make it whole.
 */
export class DocumentCutter {
  /** Set once the JSON has ended: the text that was read but turned out not to be JSON, often ''. */
  leftover: string | undefined
  /** Whether the JSON ended in the middle of a document, after some complete items. */
  brokeOff = false
  readonly #sink: DocumentSink
  #text = ''
  #open: Open[] = []
  #inString = false
  #escaped = false
  /** The last character that was not a space, or in a string. */
  #last = ','
  /** While skipping an item that is too long: its nesting depth. */
  #skippingAt: number | undefined

  constructor(sink: DocumentSink) {
    this.#sink = sink
  }

  /** Returns how much of the chunk it took: all, unless the JSON has ended. */
  write(chunk: string): number {
    let from = 0
    for (let index = 0; index < chunk.length; index++) {
      if (this.#inString) index = this.#skipString(chunk, index)
      const code = chunk.charCodeAt(index)
      if (index === chunk.length || (code <= SPACE && !this.#inString && this.#open.length > 0)) continue
      const character = chunk.charAt(index)
      if (this.#open.length === 0) {
        from = index
        if (character === ' ' || character === ',') from++
        if (from > index) continue
      }
      if (!this.#accept(character, this.#text.length + index - from)) {
        this.#keep(chunk.slice(from, index))
        this.end()
        return index
      }
      if (this.#skippingAt !== undefined && this.#endsSkip(character)) from = this.#text === '' ? index + 1 : index
      if (this.#open.length > 0) continue
      const part = this.#text + chunk.slice(from, index + 1)
      if (part !== '') this.#sink.onPart(part)
      this.#text = ''
      this.#last = ','
      from = index + 1
    }
    this.#keep(chunk.slice(from))
    while (this.#text.length > MAX_PART) if (!this.#cut()) this.#startSkip()
    return chunk.length
  }

  /** Passes on the whole items of a document that is not finished. */
  end(): void {
    this.brokeOff = this.#text.includes('{') && this.#cut()
    this.leftover = this.#text
  }

  /** Returns the index of the first character after the string's content: its closing quote, if all is well. */
  #skipString(chunk: string, start: number): number {
    let index = this.#escaped ? start + 1 : start
    for (; index < chunk.length; index++) {
      const code = chunk.charCodeAt(index)
      if (code === QUOTE || code === NEWLINE) break
      if (code === BACKSLASH) index++
    }
    this.#escaped = index > chunk.length
    return Math.min(index, chunk.length)
  }

  /** Follows the structure by one character. It is strict enough to notice soon that text is not JSON. */
  #accept(character: string, position: number): boolean {
    const last = this.#last
    const inner = this.#open.at(-1)
    this.#last = character
    if (this.#inString) {
      this.#inString = false
      return character === '"'
    }
    if (character === '{' || character === '[') {
      if (!'[,:'.includes(last) || this.#open.length >= DEEPEST) return false
      this.#open.push({ closer: character === '{' ? '}' : ']', comma: undefined })
      return true
    }
    if (inner === undefined) return false
    if (character === '"') this.#inString = true
    else if (character === inner.closer) this.#open.pop()
    else if (character === ',' && inner.closer === ']') inner.comma = position
    else return character === ',' || character === ':' || SCALAR.includes(character)
    return true
  }

  #keep(text: string): void {
    if (this.#skippingAt === undefined) this.#text += text
  }

  /** Passes on everything up to the last whole item of the outermost array that has one. */
  #cut(): boolean {
    const depth = this.#open.findIndex(open => open.comma !== undefined) + 1
    const comma = this.#open[depth - 1]?.comma
    if (comma === undefined || this.#skippingAt !== undefined) return false
    const closers = this.#open.slice(0, depth).map(open => open.closer)
    this.#sink.onPart(this.#text.slice(0, comma) + closers.toReversed().join(''))
    this.#reopen(depth, comma + 1)
    return true
  }

  /** Replaces the text before `end` with the least that opens the outermost `depth` containers again. */
  #reopen(depth: number, end: number): void {
    const openers = this.#open.slice(0, depth).map(open => (open.closer === ']' ? '[' : '{"":'))
    const shift = openers.join('').length - end
    this.#text = openers.join('') + this.#text.slice(end)
    this.#open.forEach((open, index) => {
      open.comma = index < depth || open.comma === undefined ? undefined : open.comma + shift
    })
  }

  /** Starts to skip the current item of the innermost array, or of the whole document if it has no array. */
  #startSkip(): void {
    const depth = this.#open.findLastIndex(open => open.closer === ']') + 1
    this.#sink.onTooLong()
    this.#reopen(depth, this.#text.length)
    if (depth > 0) this.#text += 'null'
    this.#skippingAt = depth
  }

  #endsSkip(character: string): boolean {
    const depth = this.#open.length
    const inner = this.#open.at(-1)
    const atComma = character === ',' && depth === this.#skippingAt
    if (!atComma && depth > 0 && depth >= (this.#skippingAt ?? 0)) return false
    if (atComma && inner) inner.comma = this.#text.length
    this.#skippingAt = undefined
    return true
  }
}
