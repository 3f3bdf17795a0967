import { countedTest } from './filter.js'
import { findInputs } from './input/files.js'
import { formatFinding } from './print/findings.js'
import { LogReader } from './read.js'
import { findingsOf } from './summary/findings.js'
import { Summary } from './summary/summary.js'

/** Reads log files, and gives their `count` costliest findings as lines for a terminal. `since` skips older lines. */
export async function topFindings(
  files: string[],
  count: number,
  since?: number,
): Promise<{ requests: number; lines: string[] }> {
  const summary = new Summary({ findsChanges: false })
  const isCounted = countedTest({ since })
  const reader = new LogReader({
    inputs: await findInputs(files),
    follow: false,
    live: false,
    signal: new AbortController().signal,
    warn: () => {},
    onEntries(entries) {
      for (const entry of entries) if (isCounted(entry)) summary.add(entry)
    },
  })
  await reader.run()
  const report = summary.report(reader.tally)
  return { requests: report.total.count, lines: findingsOf(report, count).flatMap(formatFinding) }
}
