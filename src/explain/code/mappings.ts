// Decodes a source map into one flat array. Node's SourceMap class takes over a second for a map of 12 MB, which would
// stall the process.

export interface SourceMapPayload {
  sources?: (string | null)[]
  sourceRoot?: string
  mappings?: string
  sections?: { offset: { line: number; column: number }; map: SourceMapPayload }[]
}

/** Lines and columns count from 0. */
export interface Mapped {
  source: string
  line: number
  column: number
}

const DIGITS = new Int8Array(128)
for (const [value, digit] of [...'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/'].entries()) {
  DIGITS[digit.charCodeAt(0)] = value
}
const [COMMA, SEMICOLON] = [44, 59]
/** A segment's numbers: its line and column, then its source, line and column. A source of -1 is none. */
const WIDTH = 5

export class Mappings {
  readonly #sources: string[] = []
  #segments = new Int32Array(1024 * WIDTH)
  #count = 0

  constructor(payload: SourceMapPayload) {
    for (const { offset, map } of payload.sections ?? [{ offset: { line: 0, column: 0 }, map: payload }]) {
      this.#decode(map.mappings ?? '', offset.line, offset.column)
      const root = map.sourceRoot ? map.sourceRoot.replace(/\/?$/, '/') : ''
      for (const source of map.sources ?? []) this.#sources.push(root + source)
    }
  }

  /** What is at or before this column or, with `orLater`, at or after it. Code that the compiler added has no source. */
  find(line: number, column: number, orLater = false): Mapped | undefined {
    const segments = this.#segments
    let [low, high] = [0, this.#count]
    while (low < high) {
      const middle = (low + high) >> 1
      const order = (segments[middle * WIDTH] as number) - line || (segments[middle * WIDTH + 1] as number) - column
      if (orLater ? order >= 0 : order > 0) high = middle
      else low = middle + 1
    }
    const index = [orLater ? low : low - 1, low].find(
      at => at >= 0 && at < this.#count && segments[at * WIDTH] === line,
    )
    if (index === undefined) return undefined
    const [source = -1, sourceLine = 0, sourceColumn = 0] = segments.subarray(index * WIDTH + 2, (index + 1) * WIDTH)
    return source === -1 ? undefined : { source: this.#sources[source] ?? '', line: sourceLine, column: sourceColumn }
  }

  /** Each field is a base-64 variable-length number, relative to the same field of the segment before. */
  #decode(text: string, firstLine: number, firstColumn: number): void {
    const state = new Int32Array([firstLine, firstColumn, this.#sources.length, 0, 0, 0])
    let [field, value, shift] = [1, 0, 0]
    for (let at = 0; at <= text.length; at++) {
      const code = at < text.length ? text.charCodeAt(at) : COMMA
      if (code === COMMA || code === SEMICOLON) {
        if (field > 1) this.#add(state, field > 2)
        if (code === SEMICOLON) state.set([(state[0] as number) + 1, 0])
        field = 1
        continue
      }
      const digit = DIGITS[code] ?? 0
      value |= (digit & 31) << shift
      shift += 5
      if (digit & 32) continue
      ;(state[field++] as number) += value & 1 ? -(value >>> 1) : value >>> 1
      value = shift = 0
    }
  }

  #add(state: Int32Array, hasSource: boolean): void {
    const start = this.#count++ * WIDTH
    if (start === this.#segments.length) {
      const larger = new Int32Array(start * 2)
      larger.set(this.#segments)
      this.#segments = larger
    }
    for (let field = 0; field < WIDTH; field++) this.#segments[start + field] = state[field] as number
    if (!hasSource) this.#segments[start + 2] = -1
  }
}
