// Under node:cluster a scrape reaches one worker at random. That worker asks the primary, which asks them all.
import cluster, { type Worker } from 'node:cluster'
import { badOption } from '../options.js'
import type { App } from './app.js'
import { combine, counted, type Snapshot } from './combine.js'
import type { Family } from './family.js'

/** Tells workers, which inherit it, that this primary will answer them. */
const PRIMARY_PID = 'SPLITTIME_CLUSTER_PRIMARY'
/** A worker that takes longer is represented by its last report. */
const WORKER_PATIENCE_MS = 2000
const PRIMARY_PATIENCE_MS = 8000

interface Message {
  splittime: 'scrape' | 'collect' | 'report' | 'combined'
  /** Which endpoint of the app's, as there may be several. */
  address: string
  id?: number
  snapshot?: Snapshot
}

const ignore = (): void => {}
let lastId = 0

/** Resolves with the answer to a question, or with undefined if none comes in time or the other side goes. */
function ask(
  peer: Worker,
  question: Message,
  answer: Message['splittime'],
  patienceMs: number,
): Promise<Message | undefined> {
  const id = ++lastId
  return new Promise(resolve => {
    const finish = (message?: Message): void => {
      clearTimeout(timer)
      peer.off('message', onMessage).off('disconnect', finish)
      resolve(message)
    }
    const onMessage = (message: Message): void => {
      if (message?.splittime === answer && message.id === id) finish(message)
    }
    const timer = setTimeout(finish, patienceMs)
    peer.setMaxListeners(0).on('message', onMessage).on('disconnect', finish)
    peer.send({ ...question, id }, error => error && finish())
  })
}

/** What the primary knows of one endpoint. */
interface Ledger {
  latest: Map<Worker, Snapshot>
  /** The counts of workers that are gone. Without them the sums would fall, and `rate()` would see a reset. */
  retired: Snapshot
}

/**
 * Call it in the primary process before forking. A scrape of any worker then gives the sum of all, past ones too.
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
  const ledgers = new Map<string, Ledger>()

  cluster.on('message', async (worker, message: Message) => {
    if (message?.splittime !== 'report' && message?.splittime !== 'scrape') return
    const { address, id, snapshot } = message
    const ledger: Ledger = ledgers.get(address) ?? { latest: new Map(), retired: [] }
    ledgers.set(address, ledger)
    if (snapshot !== undefined) {
      ledger.latest.set(worker, snapshot)
      return
    }
    const question: Message = { splittime: 'collect', address }
    await Promise.all([...ledger.latest.keys()].map(each => ask(each, question, 'report', WORKER_PATIENCE_MS)))
    const combined = combine([ledger.retired, ...ledger.latest.values()])
    worker.send({ splittime: 'combined', address, id, snapshot: combined } satisfies Message, ignore)
  })

  // Not `exit`, which can come before the worker's last message.
  cluster.on('fork', worker => {
    worker.process.once('disconnect', () => {
      for (const ledger of ledgers.values()) {
        ledger.retired = combine([ledger.retired, counted(ledger.latest.get(worker) ?? [])])
        ledger.latest.delete(worker)
      }
    })
  })
}

/** In a worker whose primary aggregates, turns this process's metrics into the whole cluster's. */
export function joinCluster(app: App, address: string, own: () => Promise<Family[]>): () => Promise<Family[]> {
  const { worker } = cluster
  if (worker === undefined || process.env[PRIMARY_PID] !== String(process.ppid)) return own

  // One at a time, so that an older report never overtakes a newer one and makes a count fall.
  let reporting = Promise.resolve()
  const report = (id?: number): Promise<void> => {
    reporting = reporting.then(async () => {
      const snapshot = (await own()).map(family => ({ ...family, values: [...family.values] }))
      await new Promise(sent => worker.send({ splittime: 'report', address, id, snapshot } satisfies Message, sent))
    })
    return reporting
  }
  const onMessage = (message: Message): void => {
    if (message?.splittime === 'collect' && message.address === address) report(message.id)
  }
  worker.on('message', onMessage)
  app.onReady(() => report())
  app.onClose(() => report())

  return async () => {
    const answer = await ask(worker, { splittime: 'scrape', address }, 'combined', PRIMARY_PATIENCE_MS)
    // This worker's share alone would look like a reset. A failed scrape is the lesser harm.
    if (answer?.snapshot === undefined) throw new Error("The cluster's primary process did not send the metrics")
    return answer.snapshot
  }
}
