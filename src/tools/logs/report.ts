import { access, constants, stat, writeFile } from 'node:fs/promises'
import { basename, dirname } from 'node:path'
import { countOf } from '../numbers/format.js'
import { printableJson } from '../terminal/json.js'
import { Output, widthOf } from '../terminal/output.js'
import { readingProgress } from '../terminal/progress.js'
import { openScreen } from '../terminal/screen.js'
import { coloursFor } from '../terminal/text.js'
import type { Entry } from './entry.js'
import { countedTest } from './filter.js'
import { findInputs, type Input, reasonOf, STANDARD_INPUT } from './input/files.js'
import { type LogJob, readToEnd, type Warn, warner } from './job.js'
import { footnotes, unknowns } from './print/report-parts.js'
import { formatReport, formatScreen } from './print/report-table.js'
import { LogReader } from './read.js'
import { SpeedscopeFile } from './speedscope.js'
import { type Report, Summary } from './summary/summary.js'
import type { Tally } from './tally.js'

/** Makes a page of a log. */
export interface PageCollector {
  /** Gets every entry in order. `counted` says whether it is in the report's figures. */
  add(entry: Entry, counted: boolean): void
  render(result: { report: Report; summary: Summary; notes: string[]; names: string[] }): string | Promise<string>
}

export interface ReportJob extends LogJob {
  json: boolean
  /** Also gives the figures for each value of this field. */
  by?: string
  /** Where to write the slow requests' profiles. */
  speedscope?: string
  /** A page to write in place of the table. */
  page?: { path: string; collector(summary: Summary): PageCollector }
}

/** Everything that the entries are added to. */
interface ReportOutputs {
  summary: Summary
  profiles: SpeedscopeFile | undefined
  collector: PageCollector | undefined
}

/** Refuses a bad place for an output before the logs are read, and never lets it replace one of them. */
async function checkOutputPath(path: string, flag: string, example: string, inputs: Input[]): Promise<void> {
  const identify = (file: string) => stat(file, { bigint: true }).catch(() => undefined)
  const existing = await identify(path)
  if (existing?.isDirectory()) throw new Error(`${path} is a folder. Give ${flag} a file, such as ${example}`)
  const logs = await Promise.all(inputs.map(input => identify(input.path)))
  const isInput = existing && logs.some(log => log?.ino === existing.ino && log.dev === existing.dev)
  if (isInput || (existing && /\.(log|jsonl|ndjson|gz)(\.\d+)?$/.test(path))) {
    throw new Error(`${flag} would overwrite the log ${path}. Give it the file to write, such as ${flag} ${example}`)
  }
  await access(existing ? path : dirname(path), constants.W_OK).catch(error => {
    throw new Error(`cannot write ${path}: ${reasonOf(error)}. Give ${flag} a file in a folder that you can write to.`)
  })
}

async function save(path: string, content: string, warn: Warn): Promise<void> {
  await writeFile(path, content).catch(error => {
    throw new Error(`cannot write ${path}: ${reasonOf(error)}`)
  })
  warn(`wrote ${path}`)
}

/** Reads the logs into the summary, showing a live table or progress in the meantime. */
async function readLogs(
  job: ReportJob,
  inputs: Input[],
  { summary, profiles, collector }: ReportOutputs,
  warn: Warn,
): Promise<Tally> {
  const live = job.follow && !job.json && process.stdout.isTTY && process.env.TERM !== 'dumb'
  const bytes = inputs.reduce((sum, input) => sum + (input.size ?? Infinity), 0)
  const progress = job.follow || bytes === Infinity ? undefined : readingProgress(bytes)
  const isCounted = countedTest(job.filter)
  const stop = new AbortController()
  let lastWarning: string | undefined
  const notify: Warn = message => {
    progress?.clear()
    if (live) lastWarning = message
    else warn(message)
  }

  const reader = new LogReader({
    inputs,
    follow: job.follow,
    live,
    ignoresAppFields: (job.page ?? job.by ?? job.filter.fields) === undefined,
    signal: stop.signal,
    warn: notify,
    onBytes: count => progress?.advance(count),
    onEntries(entries) {
      for (const entry of entries) {
        const counted = isCounted(entry)
        if (counted) summary.add(entry)
        if (counted && entry.kind === 'record') profiles?.add(entry)
        collector?.add(entry, counted)
      }
    },
  })
  const hasKeyboard = process.stdin.isTTY && inputs.every(input => input.path !== STANDARD_INPUT)
  const draw = (width: number, height: number): string[] => {
    const status = [`${hasKeyboard ? 'q' : 'Ctrl-C'} quits`, `${countOf(reader.tally.lines, 'line')} read`, lastWarning]
    const report = summary.report(reader.tally)
    return formatScreen(report, status.filter(Boolean).join(' · '), width, height, coloursFor(process.stdout))
  }
  const closeScreen = live ? openScreen({ draw, onQuit: hasKeyboard ? () => stop.abort() : undefined }) : undefined
  if (job.follow && !live) warn('following; the report comes at the end of the input, or on Ctrl-C')
  try {
    await readToEnd(reader, stop, notify)
  } finally {
    closeScreen?.()
    progress?.clear()
  }
  if (lastWarning !== undefined) warn(lastWarning)
  return reader.tally
}

/** Prints percentiles for each route. Resolves with the exit code: 1 if there is no record, or no profile to write. */
export async function report(job: ReportJob): Promise<number> {
  const inputs = await findInputs(job.files)
  const { page, speedscope } = job
  if (page) await checkOutputPath(page.path, '--html', 'report.html', inputs)
  if (speedscope) await checkOutputPath(speedscope, '--speedscope', 'profile.json', inputs)
  const warn = warner('report')
  const output = new Output()
  const summary = new Summary({ by: job.by })
  const profiles = speedscope ? new SpeedscopeFile() : undefined
  const collector = page?.collector(summary)
  const tally = await readLogs(job, inputs, { summary, profiles, collector }, warn)

  const result = summary.report(tally)
  if (job.json) await output.write(`${printableJson(JSON.stringify(result, null, 2))}\n`)
  if (tally.records === 0) {
    warn(tally.explainNoRecords())
    return 1
  }
  tally.filterWarnings(job.filter).forEach(warn)
  if (result.records === 0) warn(`the filters match none of ${countOf(tally.records, 'record')}`)
  if (job.json) [...unknowns(result), ...tally.gaps()].forEach(warn)

  const notes = [...footnotes(result, summary), ...tally.gaps()]
  const names = inputs.map(input => basename(input.name))
  if (page && collector) {
    await save(page.path, await collector.render({ report: result, summary, notes, names }), warn)
  } else if (!job.json && result.records > 0) {
    await output.write(formatReport(result, notes, widthOf(process.stdout), coloursFor(process.stdout)))
  }
  if (profiles?.isEmpty) {
    warn(`did not write ${speedscope}: none of these requests has a profile. Slow requests get one when explain is on`)
    return 1
  }
  if (speedscope && profiles) await save(speedscope, profiles.toJson(names.join(', ')), warn)
  return 0
}
