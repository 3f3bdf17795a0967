// Checks the speed and memory of `splittime view` against its limits, with its page open in Chromium. Build first; see bench/README.md.
import { type ChildProcess, execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { appendFileSync, mkdtempSync, rmSync } from 'node:fs'
import { cpus, tmpdir } from 'node:os'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { setTimeout as delay } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { chromium } from 'playwright-core'
import { parseFlags, parseInteger } from '../src/tools/terminal/flags.js'
import type { Update } from '../src/tools/view/api.js'

const CLI = fileURLToPath(new URL('../dist/src/tools/cli/main.js', import.meta.url))
const PRINT_PEAK = `data:text/javascript,process.on('exit', () => console.error('peak', process.resourceUsage().maxRSS))`
const START = Date.parse('2025-03-01T10:00:00Z')
const FILE_LINES = 500_000
const FOLLOWED = { linesPerSecond: 20_000, seconds: 8 }
const QUERY = 'select * from items where order_id = ?'

let seed = 1
function random(): number {
  seed = (seed * 48_271) % 2_147_483_647
  return seed / 2_147_483_647
}

/** Four processes and 20 routes, with splits and a call on every record. 1% fail, and 0.5% are slow. */
function lineAt(index: number): string {
  // Each tenth line is the application's own, for the request that follows.
  const isMessage = index % 10 === 0
  const request = isMessage ? index + 1 : index
  const reqId = `${request.toString(16).padStart(8, '0')}-5b7d-4e21-9a44-0c6f1d2e8b90`
  const head = `{"level":30,"time":${START + index * 3},"pid":7,"hostname":"shop-${request % 4}","reqId":"${reqId}"`
  if (isMessage) return `${head},"customer":${index % 9973},"msg":"loaded the basket"}\n`
  const route = `/api/resource-${Math.floor(random() ** 2 * 20)}`
  const isSlow = random() < 0.005
  const ms = Math.round((isSlow ? 1000 : 0) * 1000 + 2000 / (random() + 0.003)) / 1000
  const failed = random() < 0.01
  return (
    `${head},"method":"GET","path":"${route}/${index}","route":"${route}/:id","status":${failed ? 500 : 200},` +
    `"outcome":"sent","responseMs":${ms},"completedMs":${ms},"splits":{"hooks":0.05,"handler":${ms},"write":0.2},` +
    `"calls":[{"kind":"postgres","name":"${QUERY}","count":1,"ms":${ms}}],` +
    (isSlow ? `"cause":"call","causeDetail":"${QUERY}","causeMs":${ms},` : '') +
    (failed ? '"err":{"type":"Error","message":"no stock","stack":"Error: no stock\\n    at buy (a.js:1:1)"},' : '') +
    '"msg":"completed"}\n'
  )
}

const linesFrom = (first: number, count: number): string =>
  Array.from({ length: count }, (_, index) => lineAt(first + index)).join('')

function check(claim: string, value: number, unit: string, most: number): void {
  console.log(
    `${value <= most ? 'ok    ' : 'MISSED'}  ${value.toFixed(0).padStart(5)} ${unit}  ${claim} (at most ${most})`,
  )
  if (!(value <= most)) process.exitCode = 1
}

const children: ChildProcess[] = []
async function startView(...files: string[]) {
  const child = spawn(process.execPath, ['--import', PRINT_PEAK, CLI, 'view', '--port', '0', ...files])
  children.push(child)
  const errors = text(child.stderr)
  const url = /http:\S+/.exec(String((await once(child.stdout, 'data'))[0]))?.[0] ?? ''
  const ask = async (query = ''): Promise<Update> =>
    (await fetch(`${url}api/picture?${query}`)).json() as Promise<Update>
  const peakMb = async (): Promise<number> => {
    child.kill()
    return (Number(/peak (\d+)/.exec(await errors)?.[1]) * 1024) / 1e6
  }
  return { stdin: child.stdin, url, ask, peakMb }
}

const { values } = parseFlags(process.argv.slice(2), {
  lines: { type: 'string', default: '10000000' },
  only: { type: 'string', multiple: true, default: ['first', 'follow', 'size'] },
})
const lines = parseInteger('--lines', values.lines, 10_000, 1e9)
const folder = mkdtempSync(join(tmpdir(), 'splittime-bench-'))
const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim(),
  args: ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'],
})
const page = await browser.newPage({ viewport: { width: 1400, height: 900 } })

async function firstCharts(): Promise<void> {
  const file = join(folder, 'big.log')
  for (let first = 0; first < FILE_LINES; first += 10_000) appendFileSync(file, linesFrom(first, 10_000))
  const times: number[] = []
  for (let run = 0; run < 5; run++) {
    const started = performance.now()
    const view = await startView(file)
    await page.goto(view.url)
    await page.locator('#app:has(progress) canvas').first().waitFor({ state: 'attached' })
    times.push(Math.round(performance.now() - started))
    await page.goto('about:blank')
    await view.peakMb()
  }
  const median = times.sort((a, b) => a - b)[2] ?? Number.NaN
  check(`from the command to charts and progress, while a file loads: the median of ${times}`, median, 'ms', 1000)
}

async function following(): Promise<void> {
  const view = await startView()
  await page.goto(view.url)
  const batch = FOLLOWED.linesPerSecond / 10
  const delays: Promise<number>[] = []
  const started = performance.now()
  for (let tick = 0; tick < FOLLOWED.seconds * 10; tick++) {
    const due = started + tick * 100
    await delay(due - performance.now())
    view.stdin.write(linesFrom(tick * batch, batch))
    if (tick % 7 !== 6) continue
    // From when the lines were due, so that a writer which falls behind counts against the result.
    const shown = `Number(document.querySelector('.overview dd')?.textContent.replaceAll(',', '')) >= ${(tick + 1) * batch * 0.9}`
    const wait = `new Promise(done => { const look = () => (${shown} ? done() : setTimeout(look, 10)); look() })`
    delays.push(page.evaluate(wait).then(() => performance.now() - due))
  }
  check(
    'from a line to the page at worst, at 20,000 lines a second',
    Math.max(...(await Promise.all(delays))),
    'ms',
    1000,
  )
  await view.peakMb()
}

async function sizeAndFilters(): Promise<void> {
  const view = await startView()
  await page.goto(view.url)
  const started = performance.now()
  for (let first = 0; first < lines; first += 1000) {
    if (!view.stdin.write(linesFrom(first, Math.min(1000, lines - first)))) await once(view.stdin, 'drain')
    // Filters take memory too.
    if (first % 200_000 === 0) await view.ask('status=2xx')
  }
  view.stdin.end()
  while ((await view.ask()).state.reading !== 'ended') await delay(50)
  const rate = Math.round(lines / ((performance.now() - started) / 1000)).toLocaleString('en-US')
  await page.goto('about:blank')

  const middle = new Date(START + lines * 1.5).toISOString()
  const filters = ['route=/api/resource-0/:id', 'status=2xx', 'cause=call', 'process=shop-1 7', `from=${middle}`]
  for (const filter of [...filters, 'text=items', 'text=basket', 'text=nowhere']) {
    const times: number[] = []
    for (let run = 0; run < 5; run++) {
      const asked = performance.now()
      await view.ask(filter)
      times.push(performance.now() - asked)
    }
    check(`the slowest of 5 answers to ${filter}`, Math.max(...times), 'ms', 200)
  }
  check(
    `peak memory for ${lines.toLocaleString('en-US')} lines, read at ${rate} a second`,
    await view.peakMb(),
    'MB',
    300,
  )
}

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0]?.model}\n`)
try {
  if (values.only.includes('first')) await firstCharts()
  if (values.only.includes('follow')) await following()
  if (values.only.includes('size')) await sizeAndFilters()
} finally {
  for (const child of children) child.kill()
  await browser.close()
  rmSync(folder, { recursive: true, force: true })
}
