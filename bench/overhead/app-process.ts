import { type ChildProcess, fork } from 'node:child_process'
import { once } from 'node:events'
import { closeSync, openSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { loadAutocannon } from '../../load/connection.js'
import { get } from '../../load/get.js'
import { Traffic } from '../../load/traffic.js'
import type { AppCommand, Usage } from './express-app.js'

/** Node's flags for each way to start the app. */
const PRELOADS = {
  alone: [],
  splittime: ['--import', 'splittime/register'],
  otel: ['--import', new URL('otel-preload.js', import.meta.url).href],
}

export type Preload = keyof typeof PRELOADS

export interface AppOptions {
  /** The folder for the logs. */
  folder: string
  nodeFlags: string[]
}

const ROOT = fileURLToPath(new URL('.', import.meta.resolve('splittime/package.json')))
const TIMEOUT_MS = 60_000
const CONNECTIONS = 50
let started = 0

/** One process of express-app.ts, with a file as its standard output. It ends by itself when this process does. */
export class AppProcess {
  readonly #preload: Preload
  readonly #logFile: string
  readonly #child: ChildProcess
  readonly #exited: Promise<unknown>
  #origin = new URL('http://127.0.0.1')
  #requests = 0

  private constructor(preload: Preload, { folder, nodeFlags }: AppOptions) {
    this.#preload = preload
    this.#logFile = join(folder, `${++started}.log`)
    const log = openSync(this.#logFile, 'w')
    this.#child = fork(new URL('express-app.js', import.meta.url), {
      cwd: ROOT,
      execArgv: [...nodeFlags, ...PRELOADS[preload]],
      env: { NODE_ENV: 'production', ...process.env },
      stdio: ['ignore', log, 'inherit', 'ipc'],
    })
    closeSync(log)
    this.#exited = once(this.#child, 'exit')
  }

  /** Resolves when the app has answered its first request. */
  static async start(preload: Preload, options: AppOptions): Promise<AppProcess> {
    const app = new AppProcess(preload, options)
    app.#origin.port = String((await app.#nextUsage()).port)
    await app.get('/student/42')
    return app
  }

  async get(path: string): Promise<void> {
    const { status } = await get(new URL(path, this.#origin), {}, TIMEOUT_MS)
    if (status !== 200) throw new Error(`the app (${this.#preload}) answered ${path} with ${status}`)
    this.#requests++
  }

  /** Keeps the app saturated with quick requests. Returns its CPU time for each, in microseconds. */
  async saturate(durationMs: number): Promise<number> {
    const traffic = this.#traffic('/student/42', CONNECTIONS)
    const [start, requestsBefore] = [await this.ask('read'), this.#requests]
    await traffic.run({ durationMs }, () => this.#requests++).finally(() => traffic.close())
    return (((await this.ask('read')).cpuMs - start.cpuMs) * 1000) / (this.#requests - requestsBefore)
  }

  ask(command: AppCommand): Promise<Usage> {
    this.#child.send(command, () => {})
    return this.#nextUsage()
  }

  async waitUntil(condition: (usage: Usage) => boolean): Promise<Usage> {
    for (const end = performance.now() + TIMEOUT_MS; performance.now() < end; await delay(50)) {
      const usage = await this.ask('read')
      if (condition(usage)) return usage
    }
    throw new Error(`the app (${this.#preload}) did not open or close its connections in ${TIMEOUT_MS / 1000} s`)
  }

  /**
   * Opens `count` requests and keeps them waiting for `ms`. Returns the usage at the start and the end of that wait.
   */
  async holdRequests(count: number, ms: number): Promise<[Usage, Usage]> {
    const traffic = this.#traffic('/held/42', count)
    let failure: string | number | undefined
    const answered = traffic.run({ durationMs: 0, requests: count }, (_, outcome) => {
      if (outcome !== 200) failure = outcome
    })
    try {
      const start = await this.waitUntil(({ held }) => held === count || failure !== undefined)
      await delay(ms)
      const end = await this.ask('read')
      await this.ask('release')
      await answered
      if (failure !== undefined) {
        throw new Error(`a held request failed (${failure}). The limit on open files (ulimit -n) must exceed ${count}`)
      }
      this.#requests += count
      return [start, end]
    } finally {
      traffic.close()
    }
  }

  /** Ends the process, and returns its records. Throws unless splittime logged each request once. */
  async stop(): Promise<{ path: string; where?: string }[]> {
    if (this.#child.connected) this.#child.disconnect()
    const timer = setTimeout(() => this.#child.kill('SIGKILL'), TIMEOUT_MS)
    await this.#exited
    clearTimeout(timer)
    const lines = readFileSync(this.#logFile, 'utf8').split('\n')
    const records = lines.filter(line => line.includes('"msg":"completed"')).map(line => JSON.parse(line))
    if (this.#preload === 'splittime' && records.length !== this.#requests) {
      throw new Error(`splittime logged ${records.length} records for ${this.#requests} requests`)
    }
    return records
  }

  #traffic(path: string, connections: number): Traffic {
    const requests = [{ method: 'GET', path, headers: {}, weight: 1 }]
    return new Traffic(loadAutocannon(), { origin: this.#origin, requests, connections, timeoutMs: TIMEOUT_MS })
  }

  async #nextUsage(): Promise<Usage> {
    const message = once(this.#child, 'message', { signal: AbortSignal.timeout(TIMEOUT_MS) })
    const usage = await Promise.race([message.then(([sent]) => sent as Usage), this.#exited.then(() => undefined)])
    if (usage === undefined) throw new Error(`the app (${this.#preload}) ended early`)
    return usage
  }
}
