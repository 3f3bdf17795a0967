// splittime's own pino on standard output: one for the process, as there is one standard output.
import { writeSync } from 'node:fs'
import { type Logger, pino } from 'pino'
import { standardOutput } from './output.js'
import { Sink } from './sink.js'

/** For when the log itself is what fails. Written directly, as it may be the process's last act. */
export function warnOnStandardError(message: string): void {
  try {
    writeSync(2, `splittime: ${message}\n`)
  } catch {
    // Nowhere is left to say it but splittime_log_dropped_total.
  }
}

class OwnLog {
  readonly sink: Sink = new Sink(standardOutput(), {
    recovered: dropped =>
      this.logger.warn({ dropped }, `${dropped} log lines were dropped while standard output was stalled or failing`),
    trouble: warnOnStandardError,
  })
  readonly logger: Logger = pino({}, this.sink)
}

let own: OwnLog | undefined

export function ownLog(): OwnLog {
  own ??= new OwnLog()
  return own
}

export function ownLogIfUsed(): OwnLog | undefined {
  return own
}
