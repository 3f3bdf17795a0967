// Under node:cluster a scrape reaches one worker at random. That worker asks the primary, which collects from all.
import cluster, { type Worker } from 'node:cluster'
import { badOption } from '../options.js'
import { combine, cumulativePart, type Snapshot } from './combine.js'
import type { Family } from './family.js'
import { type ClusterMessage, handOver, receive } from './handover.js'
import { PRIMARY_PID } from './process-managers.js'

/** If a worker takes longer to answer, its last report is used. */
const WORKER_TIMEOUT_MS = 2000
const PRIMARY_TIMEOUT_MS = 8000

let lastId = 0

/** Sends a request. Resolves to true after the last slice of the reply, or to false on a timeout or a disconnect. */
function ask(
  peer: Worker,
  question: ClusterMessage,
  timeoutMs: number,
  onSlice?: (message: ClusterMessage) => void,
): Promise<boolean> {
  const id = ++lastId
  const answer = question.splittime === 'scrape' ? 'combined' : 'report'
  return new Promise(resolve => {
    const finish = (answered: boolean): void => {
      clearTimeout(timer)
      peer.off('message', onMessage).off('disconnect', giveUp)
      resolve(answered)
    }
    const giveUp = (): void => finish(false)
    const onMessage = (message: ClusterMessage): void => {
      if (message?.splittime !== answer || message.id !== id) return
      onSlice?.(message)
      if (!message.more) finish(true)
    }
    const timer = setTimeout(giveUp, timeoutMs)
    peer.setMaxListeners(0).on('message', onMessage).on('disconnect', giveUp)
    peer.send({ ...question, id }, error => error && giveUp())
  })
}

/** The workers' latest metrics for one endpoint, kept by the primary. */
class WorkerSnapshots {
  readonly #latest = new Map<Worker, Snapshot>()
  /** Reports that are partly received. A report that never finishes is ignored. */
  readonly #arriving = new Map<Worker, Snapshot>()
  /** The counts of workers that are gone. Without them the sums would fall, and `rate()` would see a reset. */
  #retired: Promise<Snapshot> = Promise.resolve([])

  get workers(): Worker[] {
    return [...new Set([...this.#latest.keys(), ...this.#arriving.keys()])]
  }

  receiveReport(worker: Worker, message: ClusterMessage): void {
    const report = this.#arriving.get(worker) ?? []
    receive(report, message)
    this.#arriving.delete(worker)
    ;(message.more ? this.#arriving : this.#latest).set(worker, report)
  }

  retire(worker: Worker): void {
    const last = cumulativePart(this.#latest.get(worker) ?? [])
    this.#retired = this.#retired.then(earlier => combine([earlier, last]))
    this.#latest.delete(worker)
    this.#arriving.delete(worker)
  }

  async total(): Promise<Snapshot> {
    // Read before the first await, so that a worker which ends meanwhile is counted exactly once.
    const living = [...this.#latest.values()]
    return combine([await this.#retired, ...living])
  }
}

/**
 * Call it in the primary process before forking. A scrape of any worker then gives the sum over all workers,
 * including those that have exited.
 *
 * @example
 * if (cluster.isPrimary) { aggregateClusterMetrics(); cluster.fork(); cluster.fork() }
 */
export function aggregateClusterMetrics(): void {
  if (process.env[PRIMARY_PID] === String(process.pid)) return
  if (!cluster.isPrimary || Object.keys(cluster.workers ?? {}).length > 0) {
    throw badOption('call aggregateClusterMetrics() in the primary process, before cluster.fork()')
  }
  process.env[PRIMARY_PID] = String(process.pid)
  const byAddress = new Map<string, WorkerSnapshots>()

  cluster.on('message', async (worker, message: ClusterMessage) => {
    if (message?.splittime !== 'report' && message?.splittime !== 'scrape') return
    const { address, id } = message
    const snapshots = byAddress.get(address) ?? new WorkerSnapshots()
    byAddress.set(address, snapshots)
    if (message.splittime === 'report') return snapshots.receiveReport(worker, message)
    await Promise.all(snapshots.workers.map(each => ask(each, { splittime: 'collect', address }, WORKER_TIMEOUT_MS)))
    await handOver(worker, { splittime: 'combined', address, id }, await snapshots.total())
  })

  // Not `exit`, which can come before the worker's last message.
  cluster.on('fork', worker => {
    worker.process.once('disconnect', () => {
      for (const snapshots of byAddress.values()) snapshots.retire(worker)
    })
  })
}

export interface ClusterMember {
  /** Resolves when the primary has been told of this worker. */
  announced: Promise<void>
  /** Sends this worker's metrics to the primary. */
  report(): Promise<void>
  /** Asks the primary for the sum over all workers. */
  collectAll(): Promise<Family[]>
}

/** Call it when the parent process aggregates. Returns nothing in a child process that is not a cluster worker. */
export function joinCluster(address: string, collectOwn: () => Promise<Family[]>): ClusterMember | undefined {
  const { worker } = cluster
  if (worker === undefined) return undefined

  // The first report is empty, because the route counters would take a collection for a scrape.
  const announced = handOver(worker, { splittime: 'report', address }, [])
  // One report at a time, so that an older one never overtakes a newer one and makes a count fall.
  let reporting = announced
  const report = (id?: number): Promise<void> => {
    reporting = reporting.then(async () => handOver(worker, { splittime: 'report', address, id }, await collectOwn()))
    return reporting
  }
  worker.on('message', (message: ClusterMessage) => {
    if (message?.splittime === 'collect' && message.address === address) report(message.id)
  })

  const collectAll = async (): Promise<Family[]> => {
    const combined: Snapshot = []
    const question: ClusterMessage = { splittime: 'scrape', address }
    const answered = await ask(worker, question, PRIMARY_TIMEOUT_MS, message => receive(combined, message))
    // Fail the scrape: this worker's counts alone would look like a counter reset.
    if (!answered) throw new Error("The cluster's primary process did not send the metrics")
    return combined
  }
  return { announced, report, collectAll }
}
