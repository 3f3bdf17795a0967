import { setTimeout as delay } from 'node:timers/promises'
import {
  type Autocannon,
  ClientConnection,
  type EncodedRequest,
  encode,
  type HttpRequest,
  type RequestOutcome,
} from './connection.js'

export interface TrafficTarget {
  origin: URL
  requests: (HttpRequest & { weight: number })[]
  /** The most connections that are open at once. */
  connections: number
  timeoutMs: number
}

/** Sending stops at whichever of the two limits comes first. */
export interface Burst {
  durationMs: number
  requests?: number
  /** Requests a second. Without it, each connection sends its next request when the last is answered. */
  rate?: number
}

/** Called once for each request, with its index in the target's list, how it ended, and how long that took. */
export type ResponseObserver = (request: number, outcome: RequestOutcome, ms: number) => void

/** How well a fixed rate was kept. */
export interface Pacing {
  /** Requests that were due while every connection was busy, and so were not sent. */
  missed: number
  /** Requests sent more than `LATE_MS` after they were due. */
  late: number
}

export const LATE_MS = 20
/** Without a pause, a target that is down would be called as fast as it refuses. */
const PAUSE_AFTER_FAILURE_MS = 50

/** Sends a weighted mix of requests over connections that stay open from one burst to the next. */
export class Traffic {
  readonly #autocannon: Autocannon
  readonly #target: TrafficTarget
  readonly #mix: { index: number; request: EncodedRequest; weight: number; credit: number }[]
  readonly #totalWeight: number
  readonly #all: ClientConnection[] = []
  readonly #idle: ClientConnection[] = []

  constructor(autocannon: Autocannon, target: TrafficTarget) {
    this.#autocannon = autocannon
    this.#target = target
    this.#totalWeight = target.requests.reduce((sum, request) => sum + request.weight, 0)
    this.#mix = target.requests.map(({ method, path, headers, body, weight }, index) => {
      return { index, request: encode(autocannon, target.origin, { method, path, headers, body }), weight, credit: 0 }
    })
  }

  /** Resolves when every request that was sent has been answered or has failed. */
  async run(burst: Burst, observe: ResponseObserver): Promise<Pacing> {
    if (burst.rate !== undefined) return this.#paced(burst, burst.rate, observe)
    await this.#backToBack(burst, observe)
    return { missed: 0, late: 0 }
  }

  close(): void {
    for (const connection of this.#all) connection.close()
  }

  /** The connection used last is taken first: it is the least likely to be closing for idleness. */
  #take(): ClientConnection | undefined {
    if (this.#idle.length > 0 || this.#all.length >= this.#target.connections) return this.#idle.pop()
    const connection = new ClientConnection(this.#autocannon, this.#target.origin, this.#target.timeoutMs)
    this.#all.push(connection)
    return connection
  }

  /** Sends the next request by smooth weighted round robin, so that even a short run has the planned shares. */
  #send(connection: ClientConnection, observe: ResponseObserver, then: (outcome: RequestOutcome) => void): void {
    for (const entry of this.#mix) entry.credit += entry.weight
    const next = this.#mix.reduce((best, entry) => (entry.credit > best.credit ? entry : best))
    next.credit -= this.#totalWeight
    const sentAt = performance.now()
    connection.send(next.request, outcome => {
      observe(next.index, outcome, performance.now() - sentAt)
      then(outcome)
    })
  }

  async #backToBack({ durationMs, requests = Infinity }: Burst, observe: ResponseObserver): Promise<void> {
    const connections = Array.from({ length: Math.min(this.#target.connections, requests) }, () => this.#take())
    const end = performance.now() + durationMs
    let left = requests
    const keepBusy = (connection: ClientConnection): Promise<void> =>
      new Promise(resolve => {
        const next = (inTime = performance.now() < end): void => {
          if (inTime && left-- > 0) this.#send(connection, observe, settled)
          else {
            this.#idle.push(connection)
            resolve()
          }
        }
        const settled = (outcome: RequestOutcome): void => {
          if (typeof outcome === 'number') next()
          else setTimeout(next, PAUSE_AFTER_FAILURE_MS)
        }
        // However short the burst and however busy the machine, each connection sends once.
        next(true)
      })
    await Promise.all(connections.filter(connection => connection !== undefined).map(keepBusy))
  }

  /** Requests leave on an even schedule, whether or not earlier ones were answered, to avoid coordinated omission. */
  async #paced({ durationMs, requests = Infinity }: Burst, rate: number, observe: ResponseObserver): Promise<Pacing> {
    const gapMs = 1000 / rate
    const total = Math.min(requests, Math.ceil((durationMs * rate) / 1000))
    const pacing = { missed: 0, late: 0 }
    const start = performance.now()
    let drained = (): void => {}
    for (let next = 0; next < total; ) {
      const now = performance.now() - start
      for (; next < total && next * gapMs <= now; next++) {
        const connection = this.#take()
        if (connection === undefined) {
          pacing.missed++
          continue
        }
        if (now - next * gapMs > LATE_MS) pacing.late++
        this.#send(connection, observe, () => {
          if (this.#idle.push(connection) === this.#all.length) drained()
        })
      }
      if (next < total) await delay(Math.max(1, next * gapMs - (performance.now() - start)))
    }
    if (this.#idle.length < this.#all.length) {
      await new Promise<void>(resolve => {
        drained = resolve
      })
    }
    return pacing
  }
}
