// splittime's own pino on standard output: one for the process, as there is one standard output.
import { writeSync } from 'node:fs'
import { hostname } from 'node:os'
import { type Logger, pino } from 'pino'
import { standardOutput } from './output.js'
import { COMPLETED, type RequestRecord } from './record.js'
import { Sink } from './sink.js'

/** For when the log itself is what fails. Written directly, as it may be the process's last act. */
export function warnOnStandardError(message: string): void {
  try {
    writeSync(2, `splittime: ${message}\n`)
  } catch {
    // Nowhere is left to say it but splittime_log_dropped_total.
  }
}

const NEEDS_ESCAPE = /[^ !#-[\]-~]/

const quoted = (text: string): string => (NEEDS_ESCAPE.test(text) ? JSON.stringify(text) : `"${text}"`)

class OwnLog {
  readonly sink: Sink = new Sink(standardOutput(), {
    recovered: dropped =>
      this.logger.warn({ dropped }, `${dropped} log lines were dropped while standard output was stalled or failing`),
    trouble: warnOnStandardError,
  })
  readonly logger: Logger = pino({}, this.sink)
  readonly #bindings = `,"pid":${process.pid},"hostname":${JSON.stringify(hostname())},"reqId":"`

  /** The line that pino would write for a record with none of the rarer fields, at a fraction of the cost. */
  writeOrdinary(record: RequestRecord, time: number): void {
    const { route, responseMs, traceId, sample } = record
    let line = `{"level":30,"time":${time}${this.#bindings}${record.reqId}","method":${quoted(record.method)},"path":${quoted(record.path)}`
    if (route !== undefined) line += `,"route":${quoted(route)}`
    line += `,"status":${record.status},"outcome":"${record.outcome}"`
    if (responseMs !== undefined) line += `,"responseMs":${responseMs}`
    line += `,"completedMs":${record.completedMs}`
    if (traceId !== undefined) line += `,"traceId":"${traceId}"`
    if (sample !== undefined) line += `,"sample":${sample}`
    this.sink.write(`${line},"msg":"${COMPLETED}"}\n`)
  }
}

let own: OwnLog | undefined

export function ownLog(): OwnLog {
  own ??= new OwnLog()
  return own
}

export function ownLogIfUsed(): OwnLog | undefined {
  return own
}
