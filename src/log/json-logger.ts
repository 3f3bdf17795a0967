// Writes the lines that a default pino would. An app that gives no logger then need not load pino at all.
import { hostname } from 'node:os'

type Write = (fields: object, message: string) => void

/** What splittime needs of a pino logger. */
export interface Logger {
  info: Write
  warn: Write
  error: Write
  child(bindings: Record<string, unknown>, options: { level: string }): Logger
  bindings?(): object
}

const LEVELS: Record<string, number> = {
  trace: 10,
  debug: 20,
  info: 30,
  warn: 40,
  error: 50,
  fatal: 60,
  silent: Infinity,
}

/** What follows `level` and `time` in every line. */
export const PROCESS_FIELDS = `,"pid":${process.pid},"hostname":${JSON.stringify(hostname())}`

export function jsonLogger(write: (line: string) => void, level = 'info', bindings: object = {}): Logger {
  const threshold = LEVELS[level.toLowerCase()] ?? 30
  const writerAt = (severity: number): Write => {
    if (severity < threshold) return () => {}
    return (fields, msg) => {
      const rest = stringify({ ...bindings, ...fields, msg }).slice(1)
      write(`{"level":${severity},"time":${Date.now()}${PROCESS_FIELDS},${rest}\n`)
    }
  }
  return {
    info: writerAt(30),
    warn: writerAt(40),
    error: writerAt(50),
    child: (more, options) => jsonLogger(write, options.level, { ...bindings, ...more }),
  }
}

function stringify(fields: object): string {
  try {
    return JSON.stringify(fields)
  } catch {
    return stringifyAnything(fields, []) as string
  }
}

/** The user's fields may hold a BigInt or a cycle, which `JSON.stringify` refuses. */
function stringifyAnything(given: unknown, ancestors: unknown[]): string | undefined {
  const toJSON = (given as { toJSON?: unknown } | null | undefined)?.toJSON
  const value: unknown = typeof toJSON === 'function' ? toJSON.call(given) : given
  if (typeof value === 'bigint') return String(value)
  if (typeof value !== 'object' || value === null) return JSON.stringify(value)
  if (ancestors.includes(value)) return '"[Circular]"'
  const inner = (item: unknown): string | undefined => stringifyAnything(item, [...ancestors, value])
  if (Array.isArray(value)) return `[${Array.from(value, item => inner(item) ?? 'null')}]`
  const members = Object.entries(value).flatMap(([key, item]) => {
    const json = inner(item)
    return json === undefined ? [] : `${JSON.stringify(key)}:${json}`
  })
  return `{${members}}`
}
