import { countedTest } from '../../../dist/src/tools/logs/filter.js'
import { findInputs } from '../../../dist/src/tools/logs/input/files.js'
import { LogReader } from '../../../dist/src/tools/logs/read.js'
import { Summary } from '../../../dist/src/tools/logs/summary/summary.js'
import { Tally } from '../../../dist/src/tools/logs/tally.js'
import { dashboardData } from '../../../dist/src/tools/view/dashboard-data.js'
import { requestDetail } from '../../../dist/src/tools/view/request-detail.js'
import { Store } from '../../../dist/src/tools/view/store/store.js'
import { logFile, T0 } from '../logs/logs.js'

export const at = ms => new Date(T0 + ms).toISOString()

/** Reads a log into a store of this size. */
export async function load(log, bytes = 1e7) {
  const store = new Store(bytes)
  const isCounted = countedTest({})
  const entries = []
  const reading = { inputs: await findInputs([logFile(log)]), signal: new AbortController().signal }
  await new LogReader({ ...reading, onEntries: batch => entries.push(...batch) }).run()
  for (const entry of entries) store.add(entry, isCounted(entry))
  const snapshot = store.snapshot(store.summary.report(new Tally()))
  return {
    snapshot,
    dashboard: query => dashboardData(snapshot, new URLSearchParams(query)),
    detail: query => requestDetail(snapshot, new URLSearchParams(query)),
    /** What `report` says with these filters. */
    report(filter, options) {
      const summary = new Summary(options)
      for (const entry of entries.filter(countedTest(filter))) summary.add(entry)
      return summary.report(new Tally())
    },
  }
}
