import { accessSync, constants, mkdirSync, statSync, writeFileSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { countOf } from '../src/tools/numbers/format.js'
import { type Cell, type Note, type Page, renderPage, type Section } from '../src/tools/page/static-page.js'
import { UsageError } from '../src/tools/terminal/flags.js'
import { printableJson } from '../src/tools/terminal/json.js'
import { formatTime } from './format.js'
import { renderJunit } from './junit.js'
import type { Result } from './result.js'
import { printPage } from './terminal-report.js'

/** A file for each format that is wanted; `-` is standard output. */
export interface Outputs {
  json?: string
  junit?: string
  html?: string
}

/** A job's report. The terminal shows its tables and notes; the charts and `details` are only in the HTML. */
export interface LoadReport extends Page {
  details: Section[]
}

const FORMATS = ['json', 'junit', 'html'] as const

/** Makes the folders and checks that the files can be written, so that a long run is not lost at its end. */
export function prepareOutputs(outputs: Outputs): void {
  const taken = new Map<string, string>()
  for (const format of FORMATS) {
    const path = outputs[format]
    if (path === undefined) continue
    const other = taken.get(resolve(path))
    if (other) throw new UsageError(`--${other} and --${format} both name ${path}. Give each its own file`)
    taken.set(resolve(path), format)
    if (path === '-') continue
    try {
      mkdirSync(dirname(path), { recursive: true })
      const existing = statSync(resolve(path), { throwIfNoEntry: false })
      if (existing?.isDirectory() || /[/\\]$/.test(path)) throw new Error('it is a folder. Name a file')
      accessSync(existing ? path : dirname(path), constants.W_OK)
    } catch (error) {
      throw new UsageError(`--${format}: cannot write "${path}": ${(error as Error).message}`)
    }
  }
}

/** Every check that the verdict counts. */
export function checksSection({ checks }: Result): Section {
  const rows = checks.map(({ kind, name, passed, detail }): Cell[] => [
    name,
    kind,
    passed ? { text: 'held', tone: 'good' } : { text: 'BROKEN', tone: 'bad' },
    detail,
  ])
  const columns = [
    { title: 'check', shrinks: true },
    { title: 'kind' },
    { title: 'result' },
    { title: 'measured', shrinks: true },
  ]
  return { title: 'Checks', blocks: [{ kind: 'table', columns, rows }] }
}

function verdict({ checks, warnings, valid, passed }: Result): Note[] {
  const failed = checks.filter(check => !check.passed)
  const summary = passed
    ? `Passed: ${checks.length} of ${countOf(checks.length, 'check')}.`
    : `${valid ? 'Failed' : 'Invalid run'}: ${failed.length} of ${countOf(checks.length, 'check')} did not hold.`
  return [
    { kind: 'note', tone: passed ? 'good' : 'bad', text: summary },
    ...failed.map(({ name, detail }): Note => ({ kind: 'note', tone: 'bad', text: `${name}: ${detail}` })),
    ...warnings.map((text): Note => ({ kind: 'note', tone: 'warn', text })),
  ]
}

function describeRun({ startedAt, environment }: Result): string {
  const { node, platform, cores, cpu, packages } = environment
  const versions = Object.entries(packages).map(([name, version]) => `${name} ${version}`)
  return `${formatTime(startedAt)} UTC · Node ${node} · ${platform} · ${cores} × ${cpu}\n${versions.join(' · ')}`
}

/** Six significant digits are more than any measurement here has. */
const rounded = (_key: string, value: unknown): unknown =>
  typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(6)) : value

export function writeOutputs(result: Result, report: LoadReport, outputs: Outputs): void {
  const page = { ...report, subtitle: describeRun(result), lead: [...verdict(result), ...(report.lead ?? [])] }
  const render = {
    json: () => `${printableJson(JSON.stringify(result, rounded, 2))}\n`,
    junit: () => renderJunit(result),
    html: () => renderPage({ ...page, sections: [...report.sections, ...report.details] }),
  }
  printPage(page, Object.values(outputs).includes('-') ? process.stderr : process.stdout)
  for (const format of FORMATS) {
    const path = outputs[format]
    if (path === '-') process.stdout.write(render[format]())
    else if (path !== undefined) writeFileSync(path, render[format]())
  }
}
