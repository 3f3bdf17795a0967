// Prometheus's protobuf format, the only one with native histograms: for each family, its length and then its message.
// The field numbers are those of io/prometheus/client/metrics.proto, in github.com/prometheus/client_model.
import { setImmediate } from 'node:timers/promises'
import { PbfWriter } from 'pbf'
import { type Exemplar, type Family, fitsExemplar, type Labels, labelKey, type Sample } from './family.js'
import { type NativeCounts, SCHEMA, ZERO_THRESHOLD } from './native-buckets.js'
import { YieldBudget } from './yield-budget.js'

const FAMILY = { name: 1, help: 2, type: 3, metric: 4 }
const METRIC = { label: 1 }
const LABEL = { name: 1, value: 2 }
const SINGLE = { value: 1, exemplar: 2, start: 3 }
const SUMMARY = { count: 1, sum: 2, quantile: 3 }
const QUANTILE = { quantile: 1, value: 2 }
const HISTOGRAM = { count: 1, sum: 2, bucket: 3, start: 15 }
const NATIVE = { schema: 5, zeroThreshold: 6, zeroCount: 7, span: 12, delta: 13 }
const BUCKET = { count: 1, bound: 2, exemplar: 3 }
const SPAN = { offset: 1, length: 2 }
const EXEMPLAR = { label: 1, value: 2, time: 3 }
const TIME = { seconds: 1, nanos: 2 }

/** One label set. Of a histogram or summary, `value` is the sum, and `steps` are the buckets or quantiles. */
interface ProtoMetric extends Sample {
  count?: number | undefined
  steps?: BucketOrQuantile[]
}

interface BucketOrQuantile {
  at: number
  value: number
  exemplar: Exemplar | null | undefined
}

interface MetricKind {
  /** In the enum MetricType. */
  type: number
  /** Its field in a Metric. */
  field: number
  write(point: ProtoMetric, out: PbfWriter): void
  /** The label that holds a bucket's bound or a quantile in prom-client's lines. */
  stepLabel?: string
}

const UNTYPED: MetricKind = { type: 3, field: 5, write: writeValue }
const KINDS: Record<string, MetricKind | undefined> = {
  counter: { type: 0, field: 3, write: writeCounter },
  gauge: { type: 1, field: 2, write: writeValue },
  summary: { type: 2, field: 4, write: writeSummary, stepLabel: 'quantile' },
  histogram: { type: 4, field: 7, write: writeHistogram, stepLabel: 'le' },
}

function nest(out: PbfWriter, field: number, write: () => void): void {
  out.writeMessage(field, write, undefined)
}

function writeLabels(out: PbfWriter, field: number, labels: Labels): void {
  for (const [name, value] of Object.entries(labels)) {
    if (value === undefined) continue
    nest(out, field, () => {
      out.writeStringField(LABEL.name, name)
      out.writeStringField(LABEL.value, String(value))
    })
  }
}

function writeTime(out: PbfWriter, field: number, ms: number): void {
  const whole = Math.round(ms)
  nest(out, field, () => {
    out.writeVarintField(TIME.seconds, Math.floor(whole / 1000))
    out.writeVarintField(TIME.nanos, (whole % 1000) * 1e6)
  })
}

/** The created timestamp. prom-client keeps none for its metrics, which were all zero when the process started. */
function writeStart(out: PbfWriter, field: number, startMs = performance.timeOrigin): void {
  writeTime(out, field, startMs)
}

function writeExemplar(out: PbfWriter, field: number, exemplar: Exemplar | null | undefined): void {
  if (!exemplar || !fitsExemplar(exemplar.labelSet)) return
  nest(out, field, () => {
    writeLabels(out, EXEMPLAR.label, exemplar.labelSet)
    out.writeDoubleField(EXEMPLAR.value, exemplar.value)
    writeTime(out, EXEMPLAR.time, exemplar.timestamp * 1000)
  })
}

function writeValue(point: ProtoMetric, out: PbfWriter): void {
  out.writeDoubleField(SINGLE.value, point.value)
}

function writeCounter(point: ProtoMetric, out: PbfWriter): void {
  writeValue(point, out)
  writeExemplar(out, SINGLE.exemplar, point.exemplar)
  writeStart(out, SINGLE.start, point.startMs)
}

function writeSummary({ count = 0, value: sum, steps = [] }: ProtoMetric, out: PbfWriter): void {
  out.writeVarintField(SUMMARY.count, count)
  out.writeDoubleField(SUMMARY.sum, sum)
  for (const { at, value } of steps) {
    nest(out, SUMMARY.quantile, () => {
      out.writeDoubleField(QUANTILE.quantile, at)
      out.writeDoubleField(QUANTILE.value, value)
    })
  }
}

/** Prometheus takes a native histogram's exemplars from its classic buckets, so they are written once. */
function writeHistogram(
  { count = 0, value: sum, steps = [], distribution, startMs }: ProtoMetric,
  out: PbfWriter,
): void {
  out.writeVarintField(HISTOGRAM.count, count)
  out.writeDoubleField(HISTOGRAM.sum, sum)
  for (const { at, value, exemplar } of steps) {
    nest(out, HISTOGRAM.bucket, () => {
      out.writeVarintField(BUCKET.count, value)
      out.writeDoubleField(BUCKET.bound, at)
      writeExemplar(out, BUCKET.exemplar, exemplar)
    })
  }
  if (distribution?.native) writeNative(distribution.native, out)
  writeStart(out, HISTOGRAM.start, startMs)
}

/** A span is a run of neighbouring buckets, placed by the gap before it. Counts are written as deltas. */
function writeNative({ zero, indexes, counts }: NativeCounts, out: PbfWriter): void {
  out.writeSVarintField(NATIVE.schema, SCHEMA)
  out.writeDoubleField(NATIVE.zeroThreshold, ZERO_THRESHOLD)
  out.writeVarintField(NATIVE.zeroCount, zero)
  for (let at = 0, afterLast = 0; at < indexes.length; ) {
    const first = indexes[at] as number
    let length = 1
    while (indexes[at + length] === first + length) length++
    nest(out, NATIVE.span, () => {
      out.writeSVarintField(SPAN.offset, first - afterLast)
      out.writeVarintField(SPAN.length, length)
    })
    afterLast = first + length
    at += length
  }
  out.writePackedSVarint(
    NATIVE.delta,
    counts.map((count, at) => count - (counts[at - 1] ?? 0)),
  )
}

function toPoint(sample: Sample): ProtoMetric {
  if (sample.distribution === undefined) return sample
  const { bounds, counts, exemplars } = sample.distribution
  const steps = counts.map((value, at) => ({ at: bounds[at] ?? Infinity, value, exemplar: exemplars[at] }))
  return { ...sample, count: counts.at(-1), steps }
}

/** Adds one line of a client's histogram or summary to the point of its label set. */
function addLine(points: Map<string, ProtoMetric>, line: Sample, stepLabel: string): void {
  const { [stepLabel]: step, ...labels } = line.labels ?? {}
  const key = labelKey(labels)
  const point = points.get(key) ?? { labels, value: 0, steps: [] }
  points.set(key, point)
  const { value, exemplar } = line
  if (step !== undefined) point.steps?.push({ at: step === '+Inf' ? Infinity : Number(step), value, exemplar })
  else if (line.metricName?.endsWith('_count')) point.count = value
  else point.value = value
}

/** Returns no bytes for a family without series. */
async function writeFamily(family: Family, defaults: Labels, budget: YieldBudget): Promise<Uint8Array[]> {
  const kind = KINDS[family.type] ?? UNTYPED
  const out = new PbfWriter()
  out.writeStringField(FAMILY.name, family.name)
  out.writeStringField(FAMILY.help, family.help)
  out.writeVarintField(FAMILY.type, kind.type)
  const endOfHeader = out.pos
  const write = (point: ProtoMetric): void =>
    nest(out, FAMILY.metric, () => {
      writeLabels(out, METRIC.label, { ...defaults, ...point.labels })
      out.writeMessage(kind.field, kind.write, point)
    })

  const byLabels = new Map<string, ProtoMetric>()
  for (const sample of family.values) {
    if (kind.stepLabel !== undefined && sample.distribution === undefined) addLine(byLabels, sample, kind.stepLabel)
    else write(toPoint(sample))
    if (budget.isDue(sample)) await setImmediate()
  }
  for (const point of byLabels.values()) {
    write(point)
    if (budget.isDue(point)) await setImmediate()
  }
  if (out.pos === endOfHeader) return []
  const length = new PbfWriter()
  length.writeVarint(out.pos)
  return [length.finish(), out.finish()]
}

export async function toProtobuf(families: Family[], defaults: Labels): Promise<Uint8Array[]> {
  const budget = new YieldBudget()
  const slices: Uint8Array[] = []
  for (const family of families) slices.push(...(await writeFamily(family, defaults, budget)))
  return slices
}
