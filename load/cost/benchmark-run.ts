import { createReadStream, rmSync } from 'node:fs'
import { createInterface } from 'node:readline'
import type { Durations } from '../../src/tools/numbers/durations.js'
import type { Autocannon } from '../connection.js'
import { get } from '../get.js'
import { samplesOf, scrape } from '../scrape.js'
import { sum } from '../statistics.js'
import { type Burst, Traffic } from '../traffic.js'
import { ContenderProcess } from './contender-process.js'
import type { Contender } from './contenders.js'
import { type ContenderSetup, STANDARD_PATH } from './protocol.js'

export interface Turn {
  requests: number
  seconds: number
  /** The server's CPU time for each request. */
  cpuUs: number
}

/** Counts that must all equal the number of requests sent, including the warm-up. */
export interface Counts {
  sent: number
  served: number
  /** Lines by `msg`. */
  logged: Record<string, number>
  histogram?: number
  spans?: number
  /** The calls that its metrics counted, divided by the number that a request makes. */
  calls?: number
  errors: Record<string, number>
}

export interface LoadSettings {
  autocannon: Autocannon
  connections: number
  headers: Record<string, string>
}

const TIMEOUT_MS = 30_000
const MAX_WARMUP_MS = 10_000

async function countLines(file: string, messages: string[]): Promise<Record<string, number>> {
  const counters = messages.map(message => ({ message, field: `"msg":"${message}"`, count: 0 }))
  const lines = createInterface({ input: createReadStream(file, 'latin1') })
  lines.on('line', line => {
    for (const counter of counters) if (line.includes(counter.field)) counter.count++
  })
  await new Promise((resolve, reject) => lines.on('close', resolve).on('error', reject))
  return Object.fromEntries(counters.map(({ message, count }) => [message, count]))
}

/** Drives one process of one contender: starts it, warms it up, gives it turns, and collects its counts. */
export class BenchmarkRun {
  readonly #contender: Contender
  readonly #conditions: LoadSettings
  readonly #path: string
  readonly #logFile: string
  readonly #process: ContenderProcess
  readonly #errors: Record<string, number> = {}
  #origin = new URL('http://127.0.0.1')
  #traffic: Traffic | undefined
  #sent = 0
  #cpuMicros = 0

  constructor(contender: Contender, setup: ContenderSetup, conditions: LoadSettings, logFile: string) {
    this.#contender = contender
    this.#conditions = conditions
    this.#path = setup.path ?? STANDARD_PATH
    this.#logFile = logFile
    this.#process = new ContenderProcess(setup, logFile)
  }

  /** Waits for the process to listen, and checks with one request that it is set up as intended. */
  async open(): Promise<void> {
    const { autocannon, connections, headers } = this.#conditions
    const { name, sendsId } = this.#contender
    this.#origin.port = String((await this.#process.nextStatus()).port)
    const requests = [{ method: 'GET', path: this.#path, headers, weight: 1 }]
    this.#traffic = new Traffic(autocannon, { origin: this.#origin, requests, connections, timeoutMs: TIMEOUT_MS })

    const request = `GET ${this.#path.split('?')[0]}`
    const response = await get(new URL(this.#origin.origin + this.#path), headers, TIMEOUT_MS).catch(async error => {
      // If the process has ended, this throws with its standard error, which is the more useful message.
      await this.#endTurn()
      throw new Error(`the contender ${name} failed on ${request}: ${error.message}`)
    })
    this.#sent++
    if (response.status !== 200) {
      throw new Error(
        `the contender ${name} answered ${request} with ${response.status}, not 200. Give a --header or a --path that its interceptors let through`,
      )
    }
    if (sendsId && !response.headers['x-request-id']) throw new Error(`the contender ${name} sent no x-request-id`)
    if (
      name === 'custom' &&
      !samplesOf(await this.#scrape(), 'splittime_interceptor_duration_seconds_count').some(sample => sample.value > 0)
    ) {
      throw new Error(`none of your interceptors ran on ${request}. Give a --path that they are mapped to`)
    }
    await this.#endTurn()
  }

  async warmUp(requests: number): Promise<void> {
    await this.#send({ requests, durationMs: MAX_WARMUP_MS })
    await this.#process.ask('begin')
    this.#cpuMicros = await this.#endTurn()
  }

  /** CPU time is counted from the end of the previous turn, so deferred work is included. */
  async takeTurn(durationMs: number, latencies?: Durations): Promise<Turn> {
    const [sentBefore, start] = [this.#sent, performance.now()]
    await this.#send({ durationMs }, latencies)
    const [requests, seconds] = [this.#sent - sentBefore, (performance.now() - start) / 1000]
    const cpuMicros = await this.#endTurn()
    const cpuUs = (cpuMicros - this.#cpuMicros) / requests
    this.#cpuMicros = cpuMicros
    return { requests, seconds, cpuUs }
  }

  async finish(): Promise<Counts> {
    const { histogram, calls, logs } = this.#contender
    this.#process.wake()
    const metrics = histogram === undefined ? '' : await this.#scrape()
    const total = (name: string): number => sum(samplesOf(metrics, name).map(sample => sample.value))
    this.#traffic?.close()
    const { served, spans } = await this.#process.ask('close')
    const logged = await countLines(this.#logFile, logs)
    rmSync(this.#logFile)
    return {
      sent: this.#sent,
      served,
      logged,
      histogram: histogram === undefined ? undefined : total(`${histogram}_count`),
      spans,
      calls: calls && total('splittime_calls_total') / calls,
      errors: this.#errors,
    }
  }

  abandon(): void {
    this.#traffic?.close()
    this.#process.kill()
  }

  /** Ends a turn, and gives the process's CPU time so far. */
  async #endTurn(): Promise<number> {
    return (await this.#process.ask(this.#contender.explains ? 'read' : 'pause')).cpuMicros
  }

  async #send(burst: Burst, latencies?: Durations): Promise<void> {
    this.#process.wake()
    await this.#traffic?.run(burst, (_, outcome, ms) => {
      this.#sent++
      latencies?.add(ms)
      if (outcome !== 200) this.#errors[outcome] = (this.#errors[outcome] ?? 0) + 1
    })
  }

  async #scrape(): Promise<string> {
    try {
      return await scrape(new URL('/metrics', this.#origin), this.#conditions.headers, TIMEOUT_MS)
    } catch (error) {
      const fix = 'Exclude /metrics from your interceptors, or give a --header that they let through'
      throw new Error(
        `cannot read /metrics of the contender ${this.#contender.name}: ${(error as Error).message}. ${fix}`,
      )
    }
  }
}
