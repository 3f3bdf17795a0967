// What `--import splittime/register` costs a small Express app: at start-up, when idle, with many slow requests
// open, and while it follows a slow route under load.
import { setTimeout as delay } from 'node:timers/promises'
import { ContenderComparison } from '../../load/cost/comparison.js'
import { medianOfRounds } from '../../load/statistics.js'
import { type AppOptions, AppProcess, type Preload } from './app-process.js'
import type { Usage } from './express-app.js'
import type { Measurement, MeasurementGroup } from './table.js'

export interface AttachedSettings extends AppOptions {
  /**
   * How many processes of each kind are measured when idle and with requests open. Start-up takes three times as many.
   */
  repeats: number
  idleMs: number
  openRequests: number
  loadMs: number
}

/** For each preload, one result for each process. */
type Results<T> = Partial<Record<Preload, T[]>>

type IdleReadings = [start: Usage, middle: Usage, end: Usage]

const ALL: Preload[] = ['alone', 'splittime', 'otel']
/** Time for work that was put off, such as starting a thread or writing the log. */
const SETTLE_MS = 250
/** Longer than the default `SPLITTIME_SLOW`. */
const SLOW_MS = 1200
const HOLD_MS = 2000
const SLOW_EVERY_MS = 100

/** Measures each preload `count` times, one process at a time, rotating which goes first. */
async function interleave<T>(
  preloads: Preload[],
  count: number,
  measure: (preload: Preload) => Promise<T>,
): Promise<Results<T>> {
  const results: Results<T> = {}
  for (let round = 0; round < count; round++) {
    const first = round % preloads.length
    for (const preload of [...preloads.slice(first), ...preloads.slice(0, first)]) {
      results[preload] = [...(results[preload] ?? []), await measure(preload)]
    }
  }
  return results
}

const valuesOf = <T>(results: Results<T>, preload: Preload, pick: (result: T) => number): number[][] =>
  (results[preload] ?? []).map(result => [pick(result)])

// With no contenders given, nothing is pooled: each interval comes from that comparison's own processes.
const compare = new ContenderComparison([])

/** The app's own figure, then what each preload adds to it. `limits` are for what splittime adds. */
function compareToAlone<T>(
  results: Results<T>,
  what: string,
  unit: string,
  pick: (result: T) => number,
  limits?: Pick<Measurement, 'bound' | 'goal'>,
): Measurement[] {
  const alone = valuesOf(results, 'alone', pick)
  return ALL.filter(preload => preload in results).map(preload => {
    if (preload === 'alone') return { label: `${what}: the app alone`, unit, estimate: compare.level(alone) }
    const values = valuesOf(results, preload, pick)
    return {
      label: `${what}: ${preload} adds`,
      unit,
      estimate: compare.difference(values, alone),
      share: unit === '%' ? undefined : compare.share(values, alone),
      ...(preload === 'splittime' && limits),
    }
  })
}

const percentOfCore = (start: Usage, end: Usage): number =>
  (100 * (end.cpuMs - start.cpuMs)) / (end.uptimeMs - start.uptimeMs)

export async function measureStartUp(settings: AttachedSettings): Promise<MeasurementGroup> {
  const results = await interleave(ALL, settings.repeats * 3, async preload => {
    const app = await AppProcess.start(preload, settings)
    await delay(SETTLE_MS)
    const usage = await app.ask('read')
    await app.stop()
    return usage
  })
  const cpuOf = (preload: Preload): number[][] => valuesOf(results, preload, usage => usage.cpuMs)
  const ratio = compare.ratio(cpuOf('splittime'), cpuOf('otel'), cpuOf('alone'))
  return {
    title: 'Start-up and first request, attached',
    measurements: [
      ...compareToAlone(results, 'CPU', 'ms', usage => usage.cpuMs),
      { label: 'CPU: ratio to otel', unit: '', estimate: ratio, bound: 1, goal: 0.5 },
      ...compareToAlone(results, 'RSS', 'MB', usage => usage.rssMb, { bound: 12, goal: 7 }),
    ],
  }
}

/**
 * Each app first serves one slow request, so that whatever splittime loads on demand has been loaded. It is measured in
 * two periods, because V8 shrinks the heaps of a process that has just become idle.
 */
export async function measureIdle(settings: AttachedSettings): Promise<MeasurementGroup> {
  const apps = await interleave(ALL, settings.repeats, preload => AppProcess.start(preload, settings))
  const measure = async (app: AppProcess): Promise<IdleReadings> => {
    await app.holdRequests(1, SLOW_MS)
    await delay(SETTLE_MS * 4)
    const readLater = (): Promise<Usage> => delay(settings.idleMs).then(() => app.ask('read'))
    return [await app.ask('read'), await readLater(), await readLater()]
  }
  const results: Results<IdleReadings> = Object.fromEntries(
    await Promise.all(ALL.map(async preload => [preload, await Promise.all((apps[preload] ?? []).map(measure))])),
  )
  for (const app of Object.values(apps).flat()) await app.stop()
  const limits = { bound: 1, goal: 0.2 }
  return {
    title: 'Idle after one slow request, attached',
    measurements: [
      ...compareToAlone(results, 'core at first', '%', ([start, middle]) => percentOfCore(start, middle), limits),
      ...compareToAlone(results, 'core later', '%', ([, middle, end]) => percentOfCore(middle, end), limits),
      ...compareToAlone(results, 'RSS', 'MB', ([start]) => start.rssMb),
    ],
  }
}

export async function measureOpenRequests(settings: AttachedSettings): Promise<MeasurementGroup> {
  const count = settings.openRequests
  const results = await interleave(['alone', 'splittime'], settings.repeats, async preload => {
    const app = await AppProcess.start(preload, { ...settings, nodeFlags: [...settings.nodeFlags, '--expose-gc'] })
    const before = await app.ask('collect')
    const waiting = await app.holdRequests(count, HOLD_MS)
    await app.waitUntil(({ connections }) => connections === 0)
    await delay(SETTLE_MS)
    const after = await app.ask('read')
    const collected = await app.ask('collect')
    const records = await app.stop()
    return {
      cpuUs: ((after.cpuMs - before.cpuMs) * 1000) / count,
      waitingPercent: percentOfCore(...waiting),
      peakMb: after.peakRssMb,
      keptMb: collected.heapMb - before.heapMb,
      withLinePercent: (100 * records.filter(record => record.where !== undefined).length) / count,
    }
  })
  const withLine = medianOfRounds(valuesOf(results, 'splittime', result => result.withLinePercent))
  return {
    title: `${count} slow requests open at once, attached`,
    measurements: [
      ...compareToAlone(results, 'CPU a request', 'µs', result => result.cpuUs),
      ...compareToAlone(results, 'core while waiting', '%', result => result.waitingPercent),
      ...compareToAlone(results, 'peak RSS', 'MB', result => result.peakMb),
      ...compareToAlone(results, 'heap kept after', 'MB', result => result.keptMb),
      { label: 'records with a line of code', unit: '%', estimate: withLine },
    ],
  }
}

/** The profiler's worst case: the route that saturates the app is also the one that is sometimes slow. */
export async function measureFollowing(settings: AttachedSettings): Promise<MeasurementGroup> {
  const results = await interleave(['splittime'], settings.repeats, async preload => {
    const app = await AppProcess.start(preload, settings)
    await app.saturate(settings.loadMs / 2)
    const restingUs = await app.saturate(settings.loadMs / 2)
    const slow = Array.from({ length: Math.ceil(settings.loadMs / SLOW_EVERY_MS) }, (_, at) =>
      delay(at * SLOW_EVERY_MS).then(() => app.get('/student/slow')),
    )
    const [followingUs] = await Promise.all([app.saturate(settings.loadMs), ...slow])
    const records = (await app.stop()).filter(({ path }) => path === '/student/slow')
    const withLinePercent = (100 * records.filter(({ where }) => where !== undefined).length) / records.length
    return { restingUs, followingUs, withLinePercent }
  })
  const [resting = [], following = [], withLine = []] = (['restingUs', 'followingUs', 'withLinePercent'] as const).map(
    key => valuesOf(results, 'splittime', result => result[key]),
  )
  return {
    title: 'Saturated, with ten slow requests a second on the same route, attached',
    measurements: [
      { label: 'CPU a request, with no slow ones', unit: 'µs', estimate: compare.level(resting) },
      {
        label: 'following the route adds',
        unit: 'µs',
        estimate: compare.difference(following, resting),
        share: compare.share(following, resting),
      },
      { label: 'slow records with a line of code', unit: '%', estimate: medianOfRounds(withLine) },
    ],
  }
}
