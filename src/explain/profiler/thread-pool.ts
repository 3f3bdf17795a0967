// A model of libuv's thread pool, which does not show its queue: jobs start in order, as threads become free.
import { Pool, type PoolLoan } from '../pools.js'
import type { RequestRef } from '../request-ref.js'
import { isInThreadPool } from './resources.js'

const MAX_QUEUED = 4096
/** Only so many queued jobs are looked at to tell whose they are. */
const MAX_COMPARED = 64

interface ThreadPoolJob {
  type: string
  loan: PoolLoan
}

export const THREAD_POOL: Pool = new Pool()
export const THREAD_POOL_NAME = "Node's thread pool"

export class ThreadPool {
  readonly #size = Math.min(1024, Number.parseInt(process.env.UV_THREADPOOL_SIZE ?? '', 10) || 4)
  readonly #running = new Map<object, ThreadPoolJob>()
  readonly #queued = new Map<object, ThreadPoolJob>()

  /** Whether a new job of this request would wait mostly for the jobs of others. */
  isFullOfOthers(request: RequestRef | undefined): boolean {
    this.#startJobs()
    if (this.#running.size < this.#size) return false
    let [own, all] = [0, 0]
    for (const jobs of [this.#running, this.#queued]) {
      for (const { loan } of jobs.values()) {
        if (loan.holder === request) own++
        if (++all >= MAX_COMPARED) break
      }
    }
    return own < all / 2
  }

  /** Call `isFullOfOthers` first. */
  submit(resource: object, type: string, loan: PoolLoan): void {
    if (this.#queued.size >= MAX_QUEUED) {
      loan.end()
    } else if (this.#running.size >= this.#size) {
      this.#queued.set(resource, { type, loan })
    } else {
      this.#running.set(resource, { type, loan })
      loan.granted()
    }
  }

  finished(resource: object): void {
    const job = this.#running.get(resource) ?? this.#queued.get(resource)
    if (job === undefined) return
    this.#running.delete(resource)
    this.#queued.delete(resource)
    job.loan.end()
    this.#startJobs()
  }

  /** For when the hooks go off, and jobs will end unseen. */
  clear(): void {
    for (const jobs of [this.#running, this.#queued]) {
      for (const { loan } of jobs.values()) loan.end()
      jobs.clear()
    }
  }

  #startJobs(): void {
    for (const [resource, { type, loan }] of this.#running) {
      if (isInThreadPool(type, resource)) continue
      this.#running.delete(resource)
      loan.end()
    }
    for (const [resource, job] of this.#queued) {
      if (this.#running.size >= this.#size) return
      this.#queued.delete(resource)
      if (isInThreadPool(job.type, resource)) {
        this.#running.set(resource, job)
        job.loan.granted()
      } else {
        job.loan.end()
      }
    }
  }
}
