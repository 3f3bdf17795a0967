// Times `splittime report` and `tail` against a bare JSON.parse and pino-pretty. Build first; see bench/README.md.
import { spawnSync } from 'node:child_process'
import { closeSync, existsSync, mkdtempSync, openSync, rmSync, statSync } from 'node:fs'
import { createRequire } from 'node:module'
import { cpus, devNull, tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseFlags, parseInteger } from '../src/tools/terminal/flags.js'
import { formatTable } from '../src/tools/terminal/table.js'
import { coloursFor } from '../src/tools/terminal/text.js'
import { type Shape, writeLog } from './log-shapes.js'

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
  shape: Shape
  lines: number
  args: string[]
  seconds: number[]
  peakMb: number
}

/** What a claim compares, and the bounds on that ratio. */
interface Check {
  claim: string
  cases: [Case, Case]
  of: (subject: Case) => number
  least?: number
  most?: number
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
/** From the fastest run, because other work on the machine only ever adds time. */
const speed = ({ seconds }: Case): number => 1 / Math.min(...seconds)

function caseOf(name: string, shape: Shape, lines: number, ...args: string[]): Case {
  return { name, shape, lines, args, seconds: [], peakMb: 0 }
}

function againstParse(shape: Shape, lines: number, least: number): Check {
  const parse = caseOf('JSON.parse', shape, lines, '--input-type=module', '-e', BARE_PARSE)
  const claim = `report's speed over JSON.parse's: ${shape}, ${lines.toLocaleString('en-US')} lines`
  return { claim, cases: [caseOf('report', shape, lines, CLI, 'report'), parse], of: speed, least }
}

const small = againstParse('plain', 100_000, 0.4)
const large = againstParse('plain', 1_000_000, 0.48)
const growth: Check['cases'] = [large.cases[0], small.cases[0]]
const GROUPS: Record<string, Check[]> = {
  plain: [
    small,
    large,
    { claim: "report's time for ten times the lines", cases: growth, of: median, most: 11 },
    { claim: "report's memory for ten times the lines", cases: growth, of: subject => subject.peakMb, most: 1.5 },
  ],
  wrapped: [againstParse('Docker', 300_000, 0.22), againstParse('CloudWatch', 300_000, 0.34)],
  paths: [againstParse('paths with IDs', 300_000, 0.44), againstParse('paths with names', 300_000, 0.44)],
  fastify: [againstParse('Fastify', 300_000, 0.28)],
  tail: [
    {
      claim: "tail's speed over pino-pretty's",
      cases: [caseOf('tail', 'plain', 100_000, CLI, 'tail'), caseOf('pino-pretty', 'plain', 100_000, PINO_PRETTY)],
      of: speed,
      least: 1,
    },
  ],
}

const { values, positionals } = parseFlags(process.argv.slice(2), { runs: { type: 'string', default: '3' } })
const runs = parseInteger('--runs', values.runs, 1, 100)
const checks = (positionals.length > 0 ? positionals : Object.keys(GROUPS)).flatMap(name => {
  const group = GROUPS[name]
  if (group === undefined) throw new Error(`there is no group "${name}". Choose from ${Object.keys(GROUPS).join(', ')}`)
  return group
})
const cases = [...new Set(checks.flatMap(check => check.cases))]

const folder = mkdtempSync(join(tmpdir(), 'splittime-bench-'))
const logOf = ({ shape, lines }: Case): string => join(folder, `${shape}-${lines}.log`)
const bytes = new Map<Case, number>()
try {
  for (const subject of cases) {
    if (!existsSync(logOf(subject))) writeLog(logOf(subject), subject.shape, subject.lines)
    bytes.set(subject, Math.round(statSync(logOf(subject)).size / subject.lines))
  }
  console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0]?.model}; ${runs} runs\n`)
  // In turns, so that a change in the machine's speed falls on every case alike.
  for (let run = 0; run < runs; run++) for (const subject of cases) measure(subject, logOf(subject))
} finally {
  rmSync(folder, { recursive: true, force: true })
}

const figures = ['lines', 'bytes a line', 'median', 'range', 'lines/s', 'peak memory'].map(title => ({
  title,
  align: 'right' as const,
}))
const rows = cases.map(subject => [
  subject.name,
  subject.shape,
  subject.lines.toLocaleString('en-US'),
  String(bytes.get(subject)),
  `${median(subject).toFixed(2)} s`,
  `${Math.min(...subject.seconds).toFixed(2)}–${Math.max(...subject.seconds).toFixed(2)} s`,
  Math.round(subject.lines / median(subject)).toLocaleString('en-US'),
  `${subject.peakMb.toFixed(0)} MB`,
])
console.log(formatTable([{ title: 'program' }, { title: 'log' }, ...figures], rows, coloursFor(process.stdout)))

for (const { claim, cases, of, least = 0, most = Infinity } of checks) {
  const ratio = of(cases[0]) / of(cases[1])
  const holds = ratio >= least && ratio <= most
  const bound = least > 0 ? `at least ${least}` : `at most ${most}`
  console.log(`${holds ? 'ok    ' : 'MISSED'}  ${ratio.toFixed(2).padStart(5)}  ${claim} (${bound})`)
  if (!holds) process.exitCode = 1
}
