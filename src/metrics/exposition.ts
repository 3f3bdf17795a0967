// Prometheus's two text formats. prom-client's own renderer does it all in one turn of the event loop, and renames
// counters for good when it writes OpenMetrics.
import { EXEMPLAR_LIMIT, type Family, type Labels } from './family.js'

const escapeHelp = (text: string): string => text.replaceAll('\\', '\\\\').replaceAll('\n', '\\n')
const escapeValue = (text: string): string => escapeHelp(text).replaceAll('"', '\\"')

function formatLabels(labels: Labels): string {
  return Object.entries(labels)
    .flatMap(([name, value]) => (value === undefined ? [] : `${name}="${escapeValue(String(value))}"`))
    .join(',')
}

const formatNumber = (value: number): string =>
  value === Infinity ? '+Inf' : value === -Infinity ? '-Inf' : String(Number(value))

function heading({ name, help, type }: Family, openMetrics: boolean): string {
  if (!openMetrics) return `# HELP ${name} ${escapeHelp(help)}\n# TYPE ${name} ${type}\n`
  // OpenMetrics gives a counter's lines a `_total` that its family lacks. One that has none keeps its name, untyped.
  const family = type === 'counter' ? name.replace(/_total$/, '') : name
  const kind = type === 'untyped' || (type === 'counter' && family === name) ? 'unknown' : type
  return `# HELP ${family} ${escapeValue(help)}\n# TYPE ${family} ${kind}\n`
}

export function* exposition(families: Family[], defaults: Labels, openMetrics: boolean): Generator<string> {
  for (const family of families) {
    yield heading(family, openMetrics)
    const takesExemplars = openMetrics && (family.type === 'histogram' || family.name.endsWith('_total'))
    let labels: Labels | undefined
    let shared = ''
    for (const sample of family.values) {
      if (sample.labels !== labels) shared = formatLabels({ ...defaults, ...sample.labels })
      labels = sample.labels
      const all = sample.le === undefined ? shared : `${shared}${shared && ','}le="${sample.le}"`
      const line = `${sample.metricName ?? family.name}${all && `{${all}}`} ${formatNumber(sample.value)}`
      const exemplar = takesExemplars ? sample.exemplar : undefined
      if (!exemplar || Object.entries(exemplar.labelSet).flat().join('').length > EXEMPLAR_LIMIT) yield `${line}\n`
      else
        yield `${line} # {${formatLabels(exemplar.labelSet)}} ${formatNumber(exemplar.value)} ${exemplar.timestamp}\n`
    }
  }
  if (openMetrics) yield '# EOF\n'
}
