// splittime's own log, for apps that give no logger. There is one for the thread, on standard output or in a file.
import { writeSync } from 'node:fs'
import { jsonLogger, type Logger } from './json-logger.js'
import { fileOutput, type LogOutput, standardOutput } from './output.js'
import { Sink } from './sink.js'

/** For when the log itself is what fails. Written directly, as it may be the process's last act. */
export function warnOnStandardError(message: string): void {
  try {
    writeSync(2, `splittime: ${message}\n`)
  } catch {
    // Only splittime_log_dropped_total can still report the loss.
  }
}

let chooseOutput: (() => LogOutput) | undefined

export function currentOutput(): LogOutput {
  chooseOutput ??= standardOutput()
  return chooseOutput()
}

/**
 * Appends the own log to a file from now on, in place of standard output. Any number of processes and worker threads
 * may share the file. Throws the error of `fs.openSync` if the file cannot be opened.
 */
export function logToFile(path: string): void {
  const file = fileOutput(path)
  own?.sink.flushNow()
  chooseOutput = () => file
}

class OwnLog {
  readonly sink: Sink = new Sink(currentOutput, {
    recovered: dropped =>
      this.logger.warn(
        { dropped },
        `${dropped} log lines were dropped while ${currentOutput().name} was stalled or failing`,
      ),
    trouble: warnOnStandardError,
  })
  readonly logger: Logger = jsonLogger(line => this.sink.write(line))
}

let own: OwnLog | undefined

export function ownLog(): OwnLog {
  own ??= new OwnLog()
  return own
}

export function ownLogIfUsed(): OwnLog | undefined {
  return own
}
