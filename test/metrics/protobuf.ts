// Reads Prometheus's protobuf format with a library other than the one that writes it.
import protobuf from 'protobufjs'

export const PROTOBUF = {
  accept:
    'application/vnd.google.protobuf;proto=io.prometheus.client.MetricFamily;encoding=delimited,application/openmetrics-text;version=1.0.0;q=0.8,text/plain;version=0.0.4;q=0.5,*/*;q=0.1',
}

const Family = protobuf
  .parse(`
    syntax = "proto3";
    enum Type { counter = 0; gauge = 1; summary = 2; untyped = 3; histogram = 4; }
    message Family { string name = 1; string help = 2; Type type = 3; repeated Metric metrics = 4; }
    message Metric {
      repeated Label labels = 1; Single gauge = 2; Single counter = 3; Summary summary = 4; Single untyped = 5;
      Histogram histogram = 7;
    }
    message Label { string name = 1; string value = 2; }
    message Time { int64 seconds = 1; int32 nanos = 2; }
    message Exemplar { repeated Label labels = 1; double value = 2; Time time = 3; }
    message Single { double value = 1; Exemplar exemplar = 2; Time start = 3; }
    message Quantile { double quantile = 1; double value = 2; }
    message Summary { uint64 count = 1; double sum = 2; repeated Quantile quantiles = 3; }
    message Bucket { uint64 count = 1; double bound = 2; Exemplar exemplar = 3; }
    message Span { sint32 offset = 1; uint32 length = 2; }
    message Histogram {
      uint64 count = 1; double sum = 2; repeated Bucket buckets = 3; sint32 schema = 5; double zeroThreshold = 6;
      uint64 zeroCount = 7; repeated Span spans = 12; repeated sint64 deltas = 13; Time start = 15;
    }`)
  .root.lookupType('Family')

export function decode(body) {
  const reader = protobuf.Reader.create(body)
  const families = []
  while (reader.pos < reader.len) {
    families.push(Family.toObject(Family.decodeDelimited(reader), { longs: Number, enums: String, defaults: true }))
  }
  return families
}

export const toMs = time => time.seconds * 1000 + time.nanos / 1e6
export const toLabels = pairs => Object.fromEntries(pairs.map(({ name, value }) => [name, value]))

/** A histogram's native buckets, as a map from index to count. */
export function nativeBuckets({ spans, deltas }) {
  const buckets = new Map()
  let [index, count] = [0, 0]
  for (const { offset, length } of spans) {
    index += offset
    for (let at = 0; at < length; at++) {
      count += deltas[buckets.size]
      buckets.set(index++, count)
    }
  }
  return buckets
}

/** The lines that Prometheus makes of the families' classic part, as `samples` gives them for text. */
export function classicLines(families) {
  return families.flatMap(({ name, type, metrics }) =>
    metrics.flatMap(metric => {
      const line = (ending, more, value, exemplar) => ({
        name: name + ending,
        labels: { ...toLabels(metric.labels), ...more },
        value,
        exemplar: exemplar
          ? `{${exemplar.labels.map(label => `${label.name}="${label.value}"`)}} ${exemplar.value} ${toMs(exemplar.time) / 1000}`
          : undefined,
      })
      const { value, exemplar, buckets = [], quantiles = [], sum, count } = metric[type]
      if (count === undefined) return line('', {}, value, exemplar)
      return [
        ...buckets.map(each =>
          line('_bucket', { le: `${each.bound}`.replace('Infinity', '+Inf') }, each.count, each.exemplar),
        ),
        ...quantiles.map(each => line('', { quantile: `${each.quantile}` }, each.value)),
        line('_sum', {}, sum),
        line('_count', {}, count),
      ]
    }),
  )
}
