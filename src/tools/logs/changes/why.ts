// Notes what the requests of each bucket spent their time on, and finds the thing that differs most across a change.
import { formatCount, formatDuration, formatShare } from '../../numbers/format.js'
import type { RecordEntry } from '../entry.js'
import { splitsOf } from '../splits.js'
import { type Bucket, type Contribution, contribute } from '../summary/bucket.js'
import { detailOf } from '../summary/costs.js'
import { withoutValues } from '../summary/errors.js'

/** A contribution's name is one of these, a tab, and the thing's own name. */
type Sort = 'call' | 'cause' | 'own split' | 'step' | 'error'
/** Counts the requests that have splits and calls. By default splittime logs those only for slow requests. */
const DETAILED = 'detailed'
const MAX_NAME = 300
const MAX_CONTRIBUTIONS = 24
/** A contribution explains a change if it grew by at least this share of what the mean latency grew by. */
const ENOUGH_OF_GROWTH = 0.3
const CALL_NOUNS = new Map(
  Object.entries({ postgres: 'queries', mysql: 'queries', redis: 'Redis commands', http: 'HTTP calls' }),
)

const nameOf = (sort: Sort, name: string): string => `${sort}\t${name.slice(0, MAX_NAME)}`
const NOTHING: Contribution = { count: 0, ms: 0, where: undefined }
const find = (bucket: Bucket, name: string): Contribution => bucket.contributions?.[name] ?? NOTHING
const detailedCountOf = (bucket: Bucket): number => find(bucket, DETAILED).count

/** `weight` is how many requests the record stands for here. */
export function noteContributions(bucket: Bucket, record: RecordEntry, weight: number): void {
  const { cause, failure, where } = record
  const note = (sort: Sort, name: string, count: number, ms: number, line?: string | null): void => {
    const key = nameOf(sort, name)
    if (find(bucket, key) === NOTHING) trimContributions(bucket)
    contribute(bucket, key, count * weight, ms * weight, line?.slice(0, MAX_NAME))
  }
  if (failure) {
    const message = withoutValues(failure.message)
    note('error', failure.type === null ? message : `${failure.type}: ${message}`, 1, 0, failure.where)
  }
  if (cause !== undefined && cause !== 'unknown') {
    const detail = where === undefined ? detailOf(record) : null
    note('cause', `${cause}${detail ? `: ${detail}` : ''}${where ? ` in ${where}` : ''}`, 1, record.causeMs ?? 0)
  }
  if (record.fields.splits === undefined && record.calls.length === 0) return
  contribute(bucket, DETAILED, weight, 0)
  for (const call of record.calls) note('call', `${call.kind}\t${call.name}`, call.count, call.ms, call.where)
  const { steps, own } = splitsOf(record.fields)
  for (const { name, ms } of steps) note('step', name, 1, ms)
  for (const { name, ms } of own) note('own split', name, 1, ms)
}

/** Drops the lighter half when there are too many. */
export function trimContributions(bucket: Bucket): void {
  if (bucket.contributions === undefined || Object.keys(bucket.contributions).length <= 2 * MAX_CONTRIBUTIONS) return
  const weightOf = ([name, { count, ms }]: [string, Contribution]): number =>
    name === DETAILED ? Number.MAX_VALUE : count + ms
  const heaviest = Object.entries(bucket.contributions).sort((a, b) => weightOf(b) - weightOf(a))
  bucket.contributions = Object.fromEntries(heaviest.slice(0, MAX_CONTRIBUTIONS))
}

interface Suspect {
  /** Without its sort. */
  name: string
  key: string
  /** How much more it has per request on the worse side. */
  growth: number
}

function mostGrown(sort: Sort, better: Bucket, worse: Bucket, measure: 'count' | 'ms'): Suspect | undefined {
  const prefix = nameOf(sort, '')
  return Object.keys(worse.contributions ?? {})
    .filter(key => key.startsWith(prefix))
    .map(key => ({
      key,
      name: key.slice(prefix.length),
      growth: find(worse, key)[measure] / worse.count - find(better, key)[measure] / better.count,
    }))
    .sort((a, b) => b.growth - a.growth)[0]
}

const atLine = (text: string, where: string | undefined): string =>
  where === undefined ? text : `${text}, at ${where}`
const isMostlyDetailed = (bucket: Bucket): boolean => detailedCountOf(bucket) >= bucket.count / 2
const formatAverage = (count: number): string => formatCount(Number(count.toFixed(count < 10 ? 1 : 0)))

function describeCall({ key, name: kindAndName }: Suspect, before: Bucket, after: Bucket, worse: Bucket): string {
  const [kind = '', name] = kindAndName.split('\t')
  const call = atLine(name ?? '', find(worse, key).where)
  const callsPerRequest = (bucket: Bucket): number =>
    Object.entries(bucket.contributions ?? {})
      .filter(([each]) => each.startsWith(nameOf('call', `${kind}\t`)))
      .reduce((sum, [, { count }]) => sum + count, 0) / detailedCountOf(bucket)
  const noun = CALL_NOUNS.get(kind) ?? `${kind} calls`
  const request = isMostlyDetailed(before) && isMostlyDetailed(after) ? 'a request' : 'a slow request'

  const [was, is] = [callsPerRequest(before), callsPerRequest(after)]
  // With no detailed record on one side, its count is unknown and not zero.
  if (Number.isNaN(was + is)) {
    const { count, ms } = find(worse, key)
    const perRequest = count / detailedCountOf(worse)
    return `${perRequest >= 2 ? `${formatAverage(perRequest)} ${noun}` : formatDuration(ms / count)} ${request}: ${call}`
  }
  const [early, late] = [find(before, key), find(after, key)]
  const [wasMs, isMs] = [early.ms / early.count, late.ms / late.count]
  const ratio = (a: number, b: number): number => Math.max(a / b, b / a)
  if (ratio(wasMs, isMs) > ratio(was, is)) return `${formatDuration(wasMs)} → ${formatDuration(isMs)} a call: ${call}`
  return `${formatAverage(was)} → ${formatAverage(is)} ${noun} ${request}: ${call}`
}

/** The most specific thing that explains most of a change in latency: a call, a line of code, or a split. */
export function whyLatencyChanged(before: Bucket, after: Bucket, isSlower: boolean): string | undefined {
  const [better, worse] = isSlower ? [before, after] : [after, before]
  const growthMs = worse.totalMs / worse.timed - better.totalMs / better.timed
  const suspect = (sort: Sort): Suspect | undefined => {
    const found = mostGrown(sort, better, worse, 'ms')
    return found && growthMs > 0 && found.growth >= ENOUGH_OF_GROWTH * growthMs ? found : undefined
  }
  const call = suspect('call')
  const cause = suspect('cause')
  // Calls also take longer when something else holds up the event loop or the pool. Then the verdict knows better.
  const isCallsFault = cause === undefined || /^(?:call|repeated)\b/.test(cause.name)
  if (call && isCallsFault && (cause !== undefined || isMostlyDetailed(better))) {
    return describeCall(call, before, after, worse)
  }
  if (cause) {
    const shareIn = (bucket: Bucket): string => formatShare(Math.min(1, find(bucket, cause.key).count / bucket.count))
    return `${cause.name} (${shareIn(before)} → ${shareIn(after)} of requests)`
  }
  const split =
    isMostlyDetailed(before) && isMostlyDetailed(after) ? (suspect('own split') ?? suspect('step')) : undefined
  if (!split) return undefined
  const meanIn = (bucket: Bucket): string => formatDuration(find(bucket, split.key).ms / detailedCountOf(bucket))
  return `${meanIn(before)} → ${meanIn(after)} a request in ${split.name}`
}

/** The error that grew most on the failing side. */
export function whyFailing(healthy: Bucket, failing: Bucket): string | undefined {
  const error = mostGrown('error', healthy, failing, 'count')
  return error && atLine(error.name, find(failing, error.key).where)
}
