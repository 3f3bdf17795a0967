// The fast path: a record with none of the rarer fields is written straight into the sink's buffer.
// docs/performance.md has what that saves.
import type { Findings } from '../record/causes.js'
import { COMPLETED, type RequestRecord } from '../record/record.js'
import { PROCESS_FIELDS } from './json-logger.js'
import type { Sink } from './sink.js'

const BINDINGS = `${PROCESS_FIELDS},"reqId":"`
const RESPONSE = Buffer.from(',"responseMs":')
const COMPLETION = Buffer.from(',"completedMs":')
const END = Buffer.from(`,"msg":"${COMPLETED}"}\n`)
/** Bytes for the three texts above, the ID, the two durations, the trace ID and the sampling rate. */
const ROOM_FOR_THE_REST = 320
const NEEDS_ESCAPE = /[^ !#-[\]-~]/
const [POINT, ZERO] = [46, 48]

/** The cached bytes before and after the path, for one route, method, status and outcome. */
interface LineParts extends Pick<RequestRecord, 'method' | 'status' | 'outcome'> {
  beforePath: Buffer
  afterPath: Buffer
}

/** A route has a handful of these, unless an HTTP/2 client makes up methods. */
const MAX_PARTS_PER_ROUTE = 16
const partsByRoute = new Map<string | undefined, LineParts[]>()

function linePartsFor({ route, method, status, outcome }: RequestRecord): LineParts {
  const kept = partsByRoute.get(route) ?? []
  for (const parts of kept) {
    if (parts.status === status && parts.method === method && parts.outcome === outcome) return parts
  }
  const beforePath = Buffer.from(`","method":${JSON.stringify(method)},"path":"`)
  const afterPath = Buffer.from(`",${JSON.stringify({ route, status, outcome }).slice(1, -1)}`)
  const parts = { method, status, outcome, beforePath, afterPath }
  partsByRoute.set(route, [parts, ...kept].slice(0, MAX_PARTS_PER_ROUTE))
  return parts
}

function putBytes(into: Buffer, at: number, bytes: Buffer): number {
  into.set(bytes, at)
  return at + bytes.length
}

function putAscii(into: Buffer, at: number, text: string): number {
  for (let index = 0; index < text.length; index++) into[at + index] = text.charCodeAt(index)
  return at + text.length
}

/** Writes the number as JSON would: up to three decimals, with no trailing zeros. */
function putMilliseconds(into: Buffer, start: number, ms: number): number {
  const whole = Math.floor(ms)
  let at = putAscii(into, start, String(whole))
  let rest = Math.round((ms - whole) * 1000)
  if (rest > 0) into[at++] = POINT
  for (; rest > 0; rest = (rest % 100) * 10) into[at++] = ZERO + Math.floor(rest / 100)
  return at
}

let startTime = 0
let start = Buffer.alloc(0)

/** Returns false, having written nothing, for a record that needs the general logger. */
export function writeOrdinaryLine(sink: Sink, record: RequestRecord, time: number, findings?: Findings): boolean {
  const { path, responseMs, traceId, sample, stoppedBy, err, splits } = record
  if (stoppedBy !== undefined || err !== undefined || NEEDS_ESCAPE.test(path)) return false
  if (time !== startTime) start = Buffer.from(`{"level":30,"time":${time}${BINDINGS}`)
  startTime = time
  const { beforePath, afterPath } = linePartsFor(record)
  const rare = (splits ?? findings) === undefined ? '' : `,${JSON.stringify({ splits, ...findings }).slice(1, -1)}`
  // A character takes up to three bytes.
  const room = start.length + beforePath.length + path.length + afterPath.length + rare.length * 3
  sink.compose(room + ROOM_FOR_THE_REST, (into, from) => {
    let at = putAscii(into, putBytes(into, from, start), record.reqId)
    at = putAscii(into, putBytes(into, at, beforePath), path)
    at = putBytes(into, at, afterPath)
    if (responseMs !== undefined) at = putMilliseconds(into, putBytes(into, at, RESPONSE), responseMs)
    at = putMilliseconds(into, putBytes(into, at, COMPLETION), record.completedMs)
    if (traceId !== undefined) at = putAscii(into, at, `,"traceId":"${traceId}"`)
    if (sample !== undefined) at = putAscii(into, at, `,"sample":${sample}`)
    if (rare !== '') at += into.write(rare, at)
    return putBytes(into, at, END)
  })
  return true
}
