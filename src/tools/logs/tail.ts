import { countOf } from '../numbers/format.js'
import { printableJson } from '../terminal/json.js'
import { Output, widthOf } from '../terminal/output.js'
import { coloursFor } from '../terminal/text.js'
import type { Entry } from './entry.js'
import { isInPeriod, picksRequests, recordTest } from './filter.js'
import { isSameId } from './ids.js'
import { findInputs } from './input/files.js'
import { type LogJob, readToEnd, warner } from './job.js'
import { LineView } from './print/lines.js'
import { LogReader } from './read.js'
import type { Tally } from './tally.js'

export interface TailJob extends LogJob {
  /** Only this request, with everything that is known of it. */
  id: string | undefined
  json: boolean
}

/** Says which entries to show. It must see all of them, in order. */
function selection({ filter, id, json }: TailJob): (entry: Entry) => boolean {
  const matches = recordTest(filter)
  const recordsOnly = picksRequests(filter) || (json && id === undefined)
  let latest: number | undefined
  return entry => {
    // A stack trace has no time of its own, and goes with the line before it.
    latest = entry.time ?? latest
    if (id !== undefined && (entry.kind === 'text' || entry.id === undefined || !isSameId(entry.id, id))) return false
    // splittime's record has more detail than Fastify's, so it is shown even when it came too late to replace it.
    if (entry.kind === 'record') return !(entry.duplicate && entry.foreign) && matches(entry)
    return !recordsOnly && isInPeriod(latest, filter)
  }
}

function formatJson(entries: Entry[], withSteps: boolean): string {
  let text = ''
  for (const entry of entries) {
    if (entry.kind === 'text') continue
    // Fastify's record is two lines, of which `--id` has shown the first already.
    text += `${withSteps ? entry.json.slice(entry.json.lastIndexOf('\n') + 1) : entry.json}\n`
  }
  // Also in a pipe, which often ends at a terminal: `| less`, `| grep`.
  return printableJson(text)
}

function explainSilence(job: TailJob, tally: Tally, shownRecords: number): string | undefined {
  if (tally.records === 0) return tally.explainNoRecords()
  if (shownRecords > 0) return undefined
  if (job.id === undefined) return `the filters match none of ${countOf(tally.records, 'record')}`
  return `no record of the request "${job.id}" among ${countOf(tally.records, 'record')}. It may be unfinished, left out by sampling, or in another file`
}

/** Prints the log, one line for a request. Resolves with the exit code. */
export async function tail(job: TailJob): Promise<number> {
  const inputs = await findInputs(job.files)
  const warn = warner('tail')
  const stop = new AbortController()
  const output = new Output(() => stop.abort())
  const view = new LineView(coloursFor(process.stdout), job.id !== undefined)
  const isWanted = selection(job)
  const shown = { entries: 0, records: 0 }

  const reader = new LogReader({
    inputs,
    follow: job.follow,
    live: true,
    keepsBothLines: job.json,
    signal: stop.signal,
    warn,
    onEntries(all) {
      const entries = all.filter(isWanted)
      shown.entries += entries.length
      for (const entry of entries) if (entry.kind === 'record') shown.records++
      const text = job.json ? formatJson(entries, job.id !== undefined) : view.format(entries, widthOf(process.stdout))
      return output.write(text)
    },
  })
  await readToEnd(reader, stop, warn)
  if (output.closed) return 0

  const { tally } = reader
  const silence = explainSilence(job, tally, shown.records)
  if (silence) warn(silence)
  if (tally.records > 0) [...tally.filterWarnings(job.filter), ...tally.gaps()].forEach(warn)
  return job.id !== undefined && shown.entries === 0 ? 1 : 0
}
