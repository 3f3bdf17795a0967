import { copyString } from '../../../record/copy.js'
import type { RecordEntry } from '../entry.js'
import { nameOf } from '../parse/values.js'
import type { Period } from './time-range.js'

const MAX_RUNS = 5000
const MAX_NAME = 200
/** Processes that start this close together belong to one rolling deploy. */
const ROLLOUT_GAP_MS = 120_000
/** A process that is missing from this many records for each known process was not running, rather than idle. */
const RECORDS_PER_PROCESS = 10

export interface Deploy {
  /** When the first new process, or the new version, logged its first request. */
  time: string
  /** When the last of the new processes did. */
  until: string
  /** The new value of the `version` field, if it changed. */
  version: string | null
  /** How many processes or versions started. */
  processes: number
  /** Such as `version 1.4.2` or `3 new processes`. */
  label: string
}

/** The records of one process with one version. */
interface ProcessRun extends Pick<RecordEntry, 'source' | 'hostname' | 'pid'> {
  version: string | undefined
  from: number
  to: number
  records: number
}

const isOfRun = ({ pid, hostname, source }: RecordEntry, version: string | undefined, run: ProcessRun): boolean =>
  pid === run.pid && hostname === run.hostname && source === run.source && version === run.version

/** Estimates how many records of a run came before a time. */
const recordsBefore = ({ from, to, records }: ProcessRun, time: number): number =>
  to < time ? records : (records * Math.max(0, time - from)) / (to - from || 1)

/** `previous` is the version that started last before these, so that a rollback counts as a change too. */
function describe(started: ProcessRun[], previous: string | undefined): Deploy {
  const time = started[0]?.from ?? 0
  const version = started.find(run => run.version !== undefined && run.version !== previous)?.version ?? null
  const processes = started.length
  return {
    time: new Date(time).toISOString(),
    until: new Date(started.at(-1)?.from ?? time).toISOString(),
    version,
    processes,
    label: version === null ? (processes === 1 ? 'a new process' : `${processes} new processes`) : `version ${version}`,
  }
}

/** Finds deploys: moments when new processes, or a new value of the `version` field, began to serve requests. */
export class Deploys {
  /** By host name, then by process ID. Joining those into one key would cost a new string for every record. */
  readonly #byHost = new Map<string | undefined, Map<string | undefined, ProcessRun[]>>()
  readonly #runs: ProcessRun[] = []
  #latest: ProcessRun | undefined
  /** There are more processes or versions than can be kept, so deploys cannot be told. */
  overflowed = false

  add(record: RecordEntry, time: number): void {
    if (this.overflowed) return
    const version = nameOf(record.fields.version)
    const run =
      this.#latest && isOfRun(record, version, this.#latest) ? this.#latest : this.#runOf(record, version, time)
    this.#latest = run
    run.records++
    if (time < run.from) run.from = time
    if (time > run.to) run.to = time
  }

  list({ from, to }: Period): Deploy[] {
    if (this.overflowed) return []
    const runs = this.#runs.filter(run => run.from <= to && run.to >= from).sort((a, b) => a.from - b.from)
    const gapMs = Math.min(ROLLOUT_GAP_MS, (to - from) / 20)
    const rollouts: { first: number; started: ProcessRun[] }[] = []
    let isPastStart = false
    for (const [index, run] of runs.entries()) {
      // Once one process is known to be new, so are all later ones.
      isPastStart ||=
        index > 0 &&
        runs.slice(0, index).reduce((sum, other) => sum + recordsBefore(other, run.from), 0) >=
          RECORDS_PER_PROCESS * index &&
        (run.from - from > gapMs || runs.slice(0, index).some(other => other.to <= run.from))
      if (!isPastStart) continue
      const current = rollouts.at(-1)?.started
      if (current && run.from - (current.at(-1)?.from ?? 0) <= gapMs) current.push(run)
      else rollouts.push({ first: index, started: [run] })
    }
    return rollouts.map(({ first, started }) => describe(started, runs[first - 1]?.version))
  }

  #runOf(record: RecordEntry, version: string | undefined, time: number): ProcessRun {
    const { source, hostname, pid } = record
    const host = source === '' ? hostname : source
    const known = this.#byHost.get(host)?.get(pid)
    if (known) for (const run of known) if (isOfRun(record, version, run)) return run

    const run = { source, hostname, pid, version, from: time, to: time, records: 0 }
    const isTooLong = [host, hostname, pid, version].some(name => (name?.length ?? 0) > MAX_NAME)
    if (isTooLong) return run
    const byPid = this.#byHost.get(host) ?? new Map<string | undefined, ProcessRun[]>()
    this.#byHost.set(host && copyString(host), byPid.set(pid, [run, ...(known ?? [])]))
    this.overflowed = this.#runs.push(run) > MAX_RUNS
    return run
  }
}
