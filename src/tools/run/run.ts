import { once } from 'node:events'
import { appendFileSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { constants, tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { loadConfig } from '../../register/config.js'
import type { RunStatus } from '../../register/run-status.js'
import { readVariables } from '../../register/variables.js'
import { UsageError } from '../terminal/flags.js'
import { printable } from '../terminal/text.js'
import { type LivePage, startLivePage } from '../view/live-page.js'
import { type Exit, runChild } from './child.js'
import { closingLines } from './closing-lines.js'

export interface RunJob {
  program: string
  args: string[]
  host: string
  /** The page's port. Each of these is undefined if its flag was not given. */
  port: number | undefined
  log: string | undefined
  slowMs: number | undefined
  metricsPort: number | undefined
  config: string | undefined
}

const DEFAULT_PORT = 4100
const PRELOAD = fileURLToPath(new URL('../../register/preload.cjs', import.meta.url))

/** Standard output is the app's alone. */
const say = (message: string): void => void process.stderr.write(`splittime: ${printable(message)}\n`)

/** Runs the app with the preload and the live page. Resolves with the app's exit code, or dies of the app's signal. */
export async function runAttached(job: RunJob): Promise<number> {
  const env = await environmentFor(job)
  const folder = mkdtempSync(join(tmpdir(), 'splittime-run-'))
  const statusFile = join(folder, 'status')
  const isTemporary = !env.SPLITTIME_LOG
  const log = env.SPLITTIME_LOG || join(folder, 'app.log')
  process.stderr.on('error', () => {}) // A reader that has gone must not change the exit code.
  const since = Date.now()
  let page: LivePage | undefined
  let exit: Exit
  try {
    writeFileSync(statusFile, '')
    appendFileSync(log, '')
    page = await startPage(job, log)
    say(`the live page is at ${page.url}`)
    exit = await startApp(job, { ...env, SPLITTIME_LOG: log, SPLITTIME_RUN_STATUS: statusFile })
    const statuses = readFileSync(statusFile, 'utf8').split('\n') as RunStatus[]
    const lines = await closingLines(log, since, statuses).catch(error => [`cannot read the log: ${error.message}`])
    lines.forEach(say)
  } finally {
    await page?.stop()
    const keepsLog = isTemporary && statSync(log, { throwIfNoEntry: false })?.size
    rmSync(keepsLog ? statusFile : folder, { recursive: true, force: true })
  }
  if (exit.signal !== null) process.kill(process.pid, exit.signal)
  // Node ignores a few signals, such as SIGPIPE. For those, this is the code that a shell would report.
  return exit.code ?? 128 + constants.signals[exit.signal as NodeJS.Signals]
}

/** The app's environment. Flags win over variables, and all are checked here, before the app starts. */
async function environmentFor(job: RunJob): Promise<NodeJS.ProcessEnv> {
  const env = { ...process.env }
  if (job.log !== undefined) env.SPLITTIME_LOG = job.log
  if (job.slowMs !== undefined) env.SPLITTIME_SLOW = `${job.slowMs.toFixed(3)}ms`
  if (job.metricsPort !== undefined) env.SPLITTIME_METRICS_PORT = String(job.metricsPort)
  if (job.config !== undefined) env.SPLITTIME_CONFIG = job.config
  try {
    const variables = readVariables(env)
    const name = job.config === undefined ? 'SPLITTIME_CONFIG' : '--config'
    const config = variables.config === undefined ? {} : await loadConfig(name, variables.config)
    const metricsPort = variables.metricsPort ?? config.metricsPort
    if (metricsPort !== undefined) await checkMetricsPort(metricsPort, config.metricsHost)
  } catch (error) {
    throw new UsageError((error as Error).message)
  }
  // Unlike `--import`, `--require` costs a process nothing else. Between its quotes, a backslash is an escape.
  env.NODE_OPTIONS = `${env.NODE_OPTIONS ?? ''} --require "${PRELOAD.replace(/["\\]/g, '\\$&')}"`.trimStart()
  return env
}

async function checkMetricsPort(port: number, host = '127.0.0.1'): Promise<void> {
  const server = createServer().listen(port, host)
  await once(server, 'listening').catch(error => {
    throw new Error(`cannot serve metrics on ${host}:${port} (${error.code}). Choose another --metrics-port`)
  })
  await once(server.close(), 'close')
}

async function startPage({ host, port }: RunJob, log: string): Promise<LivePage> {
  const startOn = (port: number): Promise<LivePage> => startLivePage({ files: [log], host, port, warn: say })
  return port === undefined ? startOn(DEFAULT_PORT).catch(() => startOn(0)) : startOn(port)
}

async function startApp({ program, args }: RunJob, env: NodeJS.ProcessEnv): Promise<Exit> {
  try {
    return await runChild(program, args, env)
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException
    const hint = /\.[cm]?[jt]s$/.test(program) ? `Try: splittime run -- node ${program}` : 'Check the command after --'
    throw new Error(`cannot start "${program}" (${code === 'ENOENT' ? 'not found' : code}). ${hint}`)
  }
}
