// Times one observation of a histogram, against prom-client's.
import { Histogram as ClientHistogram } from 'prom-client'
import { Histogram } from '../src/metrics/histogram.js'
import { DEFAULT_BUCKETS } from '../src/metrics/http-metrics.js'

const ROUNDS = 9
const NATIVE_LIMIT_NS = 100
const LABELS = { http_request_method: 'GET', url_scheme: 'http', http_route: '/', http_response_status_code: '200' }

/** From 100 µs to 10 s, evenly on a log scale, and in no order that a processor could predict. */
const durations = Float64Array.from({ length: 500_000 }, () => 10 ** (Math.random() * 5 - 4))

function ours(native: boolean): (seconds: number) => void {
  const series = new Histogram('duration', 'Duration.', DEFAULT_BUCKETS, native).series(LABELS)
  return seconds => series.observe(seconds, 'id', undefined, 1)
}

const labelNames = Object.keys(LABELS)
const client = new ClientHistogram({ name: 'duration', help: 'Duration.', buckets: DEFAULT_BUCKETS, labelNames })

const cases = [
  { name: 'classic', observe: ours(false), ns: [] as number[] },
  { name: 'classic and native', observe: ours(true), ns: [] as number[] },
  { name: 'prom-client', observe: (seconds: number) => client.observe(LABELS, seconds), ns: [] as number[] },
]

for (let round = 0; round < ROUNDS; round++) {
  for (const { observe, ns } of cases) {
    const start = performance.now()
    for (let at = 0; at < durations.length; at++) observe(durations[at] as number)
    ns.push(((performance.now() - start) * 1e6) / durations.length)
  }
}

for (const { name, ns } of cases) {
  const [least, median = 0, most] = [0, ROUNDS >> 1, -1].map(at => Math.round(ns.toSorted((a, b) => a - b).at(at) ?? 0))
  console.log(`${name}: ${median} ns an observation (${least} to ${most})`)
  if (name === 'classic and native' && median >= NATIVE_LIMIT_NS) {
    console.error(`That is over the limit of ${NATIVE_LIMIT_NS} ns`)
    process.exitCode = 1
  }
}
