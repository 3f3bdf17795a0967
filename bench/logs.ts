// Times `splittime report` and `tail` against a bare JSON.parse and pino-pretty. Build first; see docs/logs.md.
import { spawnSync } from 'node:child_process'
import { appendFileSync, closeSync, mkdtempSync, openSync, rmSync, statSync } from 'node:fs'
import { createRequire } from 'node:module'
import { cpus, devNull, tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseFlags, parseInteger } from '../src/tools/terminal/flags.js'
import { formatTable } from '../src/tools/terminal/table.js'
import { coloursFor } from '../src/tools/terminal/text.js'

const SMALL = 100_000
const LARGE = 1_000_000
const CLI = fileURLToPath(new URL('../dist/src/tools/cli/main.js', import.meta.url))
const PINO_PRETTY = createRequire(import.meta.url).resolve('pino-pretty/bin.js')
/** The least that a reader of these lines can do: stream, split, parse. */
const BARE_PARSE = `
  let rest = ''
  for await (const chunk of fs.createReadStream('', { fd: 0, encoding: 'utf8' })) {
    const lines = (rest + chunk).split('\\n')
    rest = lines.pop()
    for (const line of lines) JSON.parse(line)
  }`
const PRINT_PEAK = `data:text/javascript,process.on('exit', () => console.error('peak', process.resourceUsage().maxRSS))`

interface Case {
  name: string
  lines: number
  args: string[]
  seconds: number[]
  peakMb: number
}

/** The same records on every run: 20 routes, a long tail of durations, splits on each. */
function writeLog(path: string, count: number): void {
  let seed = 1
  const random = (): number => {
    seed = (seed * 48_271) % 2_147_483_647
    return seed / 2_147_483_647
  }
  const micro = (ms: number): number => Math.round(ms * 1000) / 1000
  const hex = (digits: number): string =>
    Math.floor((1 + random()) * 16 ** digits)
      .toString(16)
      .slice(1)
  for (let start = 0; start < count; start += 10_000) {
    const lines = Array.from({ length: 10_000 }, (_, index) => {
      const resource = `/api/resource-${Math.floor(random() ** 2 * 20)}`
      const handler = micro(2 / (random() + 0.001))
      const status = random() < 0.01 ? 500 : 200
      return JSON.stringify({
        level: status === 500 ? 50 : 30,
        time: 1_740_823_200_000 + (start + index) * 3,
        pid: 4242,
        hostname: 'api-1',
        reqId: `${hex(8)}-${hex(4)}-4${hex(3)}-a${hex(3)}-${hex(6)}${hex(6)}`,
        method: 'GET',
        path: `${resource}/${Math.floor(random() * 1e5)}`,
        route: `${resource}/:id`,
        status,
        outcome: 'sent',
        responseMs: micro(handler + 0.05),
        completedMs: micro(handler + 0.25),
        splits: { 'Login.preHandle': 0.05, handler, write: 0.2, db: micro(handler * 0.7) },
        msg: 'completed',
      })
    })
    appendFileSync(path, `${lines.join('\n')}\n`)
  }
}

/** One whole process, start-up included, with the log as its standard input and its output thrown away. */
function measure(subject: Case, log: string): void {
  const files = [openSync(log, 'r'), openSync(devNull, 'w')]
  const started = performance.now()
  const { status, stderr } = spawnSync(process.execPath, ['--import', PRINT_PEAK, ...subject.args], {
    stdio: [...files, 'pipe'],
    encoding: 'utf8',
  })
  subject.seconds.push((performance.now() - started) / 1000)
  for (const file of files) closeSync(file)
  if (status !== 0) throw new Error(`${subject.name} failed:\n${stderr}`)
  subject.peakMb = Math.max(subject.peakMb, (Number(/peak (\d+)/.exec(stderr)?.[1]) * 1024) / 1e6)
}

const median = ({ seconds }: Case): number => seconds.toSorted((a, b) => a - b)[seconds.length >> 1] ?? Number.NaN
const caseOf = (name: string, lines: number, ...args: string[]): Case => ({ name, lines, args, seconds: [], peakMb: 0 })

const { values } = parseFlags(process.argv.slice(2), { runs: { type: 'string', default: '3' } })
const runs = parseInteger('--runs', values.runs, 1, 100)
const parseSmall = caseOf('JSON.parse', SMALL, '--input-type=module', '-e', BARE_PARSE)
const parseLarge = caseOf('JSON.parse', LARGE, '--input-type=module', '-e', BARE_PARSE)
const reportSmall = caseOf('report', SMALL, CLI, 'report')
const reportLarge = caseOf('report', LARGE, CLI, 'report')
const tail = caseOf('tail', SMALL, CLI, 'tail')
const pretty = caseOf('pino-pretty', SMALL, PINO_PRETTY)
const cases = [parseSmall, reportSmall, parseLarge, reportLarge, pretty, tail]

const folder = mkdtempSync(join(tmpdir(), 'splittime-bench-'))
const logOf = (lines: number): string => join(folder, `${lines}.log`)
try {
  for (const lines of [SMALL, LARGE]) writeLog(logOf(lines), lines)
  const bytes = Math.round(statSync(logOf(LARGE)).size / LARGE)
  console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0]?.model}; ${bytes} bytes a line; ${runs} runs\n`)
  // In turns, so that a change in the machine's speed falls on every case alike.
  for (let run = 0; run < runs; run++) for (const subject of cases) measure(subject, logOf(subject.lines))
} finally {
  rmSync(folder, { recursive: true, force: true })
}

const figures = ['lines', 'median', 'range', 'lines/s', 'peak memory'].map(title => ({
  title,
  align: 'right' as const,
}))
const rows = cases.map(subject => [
  subject.name,
  subject.lines.toLocaleString('en-US'),
  `${median(subject).toFixed(2)} s`,
  `${Math.min(...subject.seconds).toFixed(2)}–${Math.max(...subject.seconds).toFixed(2)} s`,
  Math.round(subject.lines / median(subject)).toLocaleString('en-US'),
  `${subject.peakMb.toFixed(0)} MB`,
])
console.log(formatTable([{ title: 'program' }, ...figures], rows, coloursFor(process.stdout)))

const checks: [string, number, (ratio: number) => boolean][] = [
  [
    "report's speed over JSON.parse's, 100,000 lines (at least 0.5)",
    median(parseSmall) / median(reportSmall),
    r => r >= 0.5,
  ],
  [
    "report's speed over JSON.parse's, 1,000,000 lines (at least 0.5)",
    median(parseLarge) / median(reportLarge),
    r => r >= 0.5,
  ],
  ["report's time for ten times the lines (at most 11)", median(reportLarge) / median(reportSmall), r => r <= 11],
  ["report's memory for ten times the lines (at most 1.5)", reportLarge.peakMb / reportSmall.peakMb, r => r <= 1.5],
  ["tail's speed over pino-pretty's (above 1)", median(pretty) / median(tail), r => r > 1],
]
for (const [claim, ratio, holds] of checks) {
  console.log(`${holds(ratio) ? 'ok    ' : 'MISSED'}  ${ratio.toFixed(2).padStart(5)}  ${claim}`)
  if (!holds(ratio)) process.exitCode = 1
}
