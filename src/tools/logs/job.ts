import { printable } from '../terminal/text.js'
import type { Filter } from './filter.js'
import { stopOnInterrupt } from './interrupt.js'
import type { LogReader } from './read.js'

/** The options that `tail` and `report` share. */
export interface LogJob {
  /** None, or `-`, is standard input. */
  files: string[]
  follow: boolean
  filter: Filter
}

export type Warn = (message: string) => void

export function warner(command: string): Warn {
  // With `2>&1 | head`, standard error closes too.
  process.stderr.on('error', () => {})
  return message => process.stderr.write(`splittime ${command}: ${printable(message)}\n`)
}

/** Runs the reader. For a followed or piped log, Ctrl-C ends the reading normally. For plain files it ends the process. */
export async function readToEnd(reader: LogReader, stop: AbortController, warn: Warn): Promise<void> {
  const piped = reader.onlyPipes
  const finish = reader.mayWait ? stopOnInterrupt({ piped, stop: () => stop.abort(), warn }) : undefined
  try {
    await reader.run()
  } finally {
    finish?.()
  }
}
