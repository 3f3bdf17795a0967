import { type Entry, type Fields, isFields, lacksStatus } from '../entry.js'
import { findEmbedded } from './embedded.js'
import { eventOf, interpret, type Line } from './interpret.js'
import { parseObject } from './json.js'
import { findNested } from './nested.js'
import { untyped } from './pairs.js'
import { isLogLine, levelOf, likelyMessageOf, messageOf, RECORD_TEXT, timeIn } from './pino.js'
import { textOf } from './values.js'

const DEEPEST = 12
const PINO_LOWEST_LEVEL = 10

/** The line is fully recognised, so there is no need to search inside it. */
const isComplete = (line: Line): boolean =>
  line.kind === 'record'
    ? !line.foreign || !(line.inferred || lacksStatus(line) || line.completedMs === undefined)
    : line.kind !== 'message'

/** The application's own line. What it quotes, such as a request's body, must never pass for a record. */
function isOwnLine(fields: Fields): boolean {
  if (typeof fields.level === 'number' && fields.level >= PINO_LOWEST_LEVEL) return true
  return levelOf(fields) !== '' && ('reqId' in fields || messageOf(fields)?.includes('{') === false)
}

/** The stream, container or pod that a wrapper names. */
export function sourceIn(fields: Fields): string | undefined {
  const pod = isFields(fields.kubernetes) ? fields.kubernetes.pod_name : undefined
  return textOf(fields.logStreamName ?? fields.logStream ?? fields['@logStream'] ?? pod ?? fields.container_name)
}

function stringify(fields: Fields): string {
  try {
    return JSON.stringify(fields)
  } catch {
    // JSON.parse takes deeper nesting than JSON.stringify has stack for.
    return '{}'
  }
}

const isSame = (one: Entry, other: Entry): boolean =>
  one.kind === 'text' || other.kind === 'text'
    ? one.kind === other.kind
    : one.kind === other.kind && one.id === other.id && one.time === other.time

/**
 * Finds a service's lines in the JSON that a log service or a process manager put around them: as a string or an
 * object, under any key, in any array. Each method returns the lines that it found. Use one instance for each stream.
 */
export class Wrappers {
  /** The key that last held a line. It is tried first, and plain text under it is the service's too. */
  #key = ''
  readonly #idsOnly: boolean

  /** For `idsOnly`, see `parseJson`. */
  constructor(idsOnly: boolean) {
    this.#idsOnly = idsOnly
  }

  /** `json` is the text of the value, or '' if that is not a single line. */
  linesIn(value: unknown, json: string, source: string, depth = 0): Entry[] {
    if (depth > DEEPEST) return []
    if (typeof value === 'string') return this.#inText(value, source, depth)
    if (Array.isArray(value)) return this.#inArray(value, source, depth)
    if (!isFields(value)) return []
    const found = this.#inObject(value, json, source, depth)
    if (json === '') for (const entry of found) if (entry.kind !== 'text') entry.json ||= stringify(entry.fields)
    return found
  }

  /** The entry for an object in which no line was found. */
  leftover(fields: Fields, json: string, source: string): Entry {
    const text = textOf(fields[this.#key])
    if (text === undefined) return interpret(fields, json || stringify(fields), source)
    return { kind: 'text', time: timeIn(fields), text: text.trimEnd() }
  }

  #inText(text: string, source: string, depth: number): Entry[] {
    if (!text.includes('{')) return []
    const json = text.trim()
    const isOneLine = !json.includes('\n')
    const fields = parseObject(json, this.#idsOnly)
    if (fields) return this.linesIn(fields, isOneLine ? json : '', source, depth + 1)

    let hasAny = false
    const entries = json.split(/\r?\n/).flatMap(line => {
      const found: Entry[] = []
      findEmbedded(line, embedded => found.push(...this.linesIn(embedded.fields, embedded.json, source, depth + 1)) > 0)
      hasAny ||= found.length > 0 || RECORD_TEXT.test(line)
      return found.length > 0 ? found : [{ kind: 'text' as const, time: undefined, text: line }]
    })
    return hasAny ? entries : []
  }

  #inArray(items: unknown[], source: string, depth: number): Entry[] {
    const pairs = untyped(items)
    if (isFields(pairs)) return this.linesIn(pairs, '', source, depth + 1)
    const found = items.map(item => this.linesIn(item, '', source, depth + 1))
    if (found.every(entries => entries.length === 0)) return []
    return found.flatMap((entries, index) => {
      const item = items[index]
      return entries.length === 0 && isFields(item) ? this.leftover(item, '', source) : entries
    })
  }

  #inObject(fields: Fields, json: string, source: string, depth: number): Entry[] {
    const usual = fields.level === undefined ? textOf(fields[this.#key]) : undefined
    const expected = usual === undefined ? [] : this.#inText(usual, sourceIn(fields) ?? source, depth)
    if (expected.length > 0) return dated(expected, fields)

    const line = interpret(fields, json, source)
    if (isComplete(line)) return [line]
    if (isOwnLine(fields)) return [findNested(line) ?? line]

    for (const key in fields) if (typeof fields[key] === 'object') fields[key] = untyped(fields[key])
    const nested = eventOf(likelyMessageOf(fields)) === undefined ? undefined : findNested(line)
    if (nested && nested.kind !== 'message') return [nested]
    const inner = sourceIn(fields) ?? source
    const quoted = this.#inValues(fields, 'string', json, inner, depth)
    const found = quoted.length > 0 ? quoted : this.#inValues(fields, 'object', json, inner, depth)
    if (line.kind === 'record' && !found.some(entry => entry.kind === 'record')) return [line]
    if (found.length > 0) return dated(found, fields)
    return isLogLine(fields) ? [line] : []
  }

  #inValues(fields: Fields, type: 'string' | 'object', json: string, source: string, depth: number): Entry[] {
    const all: Entry[] = []
    for (const key in fields) {
      if (typeof fields[key] !== type) continue
      const found = this.linesIn(withLifted(fields[key], fields), json, source, depth + 1)
      // A wrapper may hold one line twice: as it came, and parsed.
      if (found.length === 1 && all[0] && found[0] && isSame(all[0], found[0])) continue
      if (found.length > 0 && type === 'string') this.#key = all.length === 0 ? key : ''
      for (const entry of found) all.push(entry)
    }
    return all
  }
}

/** Google moves these out of a line, into its wrapper. */
function withLifted(value: unknown, { severity, httpRequest }: Fields): unknown {
  if (!isFields(value) || messageOf(value) === undefined) return value
  return Object.assign(value, severity !== undefined && { severity }, httpRequest !== undefined && { httpRequest })
}

function dated(entries: Entry[], wrapper: Fields): Entry[] {
  for (const entry of entries) entry.time ??= timeIn(wrapper)
  return entries
}
