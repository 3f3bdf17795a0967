// Prometheus's two text formats. prom-client's own renderer does it all in one turn of the event loop, and renames
// counters for good when it writes OpenMetrics.
import { setImmediate } from 'node:timers/promises'
import { type Exemplar, type Family, fitsExemplar, type Labels, linesOf } from './family.js'
import { YieldBudget } from './yield-budget.js'

const escapeHelp = (text: string): string => text.replaceAll('\\', '\\\\').replaceAll('\n', '\\n')
const escapeValue = (text: string): string => escapeHelp(text).replaceAll('"', '\\"')

function formatLabels(labels: Labels): string {
  return Object.entries(labels)
    .flatMap(([name, value]) => (value === undefined ? [] : `${name}="${escapeValue(String(value))}"`))
    .join(',')
}

const formatNumber = (value: number): string =>
  value === Infinity ? '+Inf' : value === -Infinity ? '-Inf' : String(Number(value))

function familyHeader({ name, help, type }: Family, openMetrics: boolean): string {
  if (!openMetrics) return `# HELP ${name} ${escapeHelp(help)}\n# TYPE ${name} ${type}\n`
  // In OpenMetrics a counter's family name omits `_total`. A counter without that suffix gets the type `unknown`.
  const family = type === 'counter' ? name.replace(/_total$/, '') : name
  const kind = type === 'untyped' || (type === 'counter' && family === name) ? 'unknown' : type
  return `# HELP ${family} ${escapeValue(help)}\n# TYPE ${family} ${kind}\n`
}

function formatExemplar(exemplar: Exemplar | null | undefined): string {
  if (!exemplar || !fitsExemplar(exemplar.labelSet)) return ''
  return ` # {${formatLabels(exemplar.labelSet)}} ${formatNumber(exemplar.value)} ${exemplar.timestamp}`
}

export async function toText(families: Family[], defaults: Labels, openMetrics: boolean): Promise<Uint8Array[]> {
  const budget = new YieldBudget()
  const slices: Buffer[] = []
  let text = ''
  for (const family of families) {
    text += familyHeader(family, openMetrics)
    const takesExemplars = openMetrics && (family.type === 'histogram' || family.name.endsWith('_total'))
    for (const sample of family.values) {
      const shared = formatLabels({ ...defaults, ...sample.labels })
      for (const { metricName = family.name, le, value, exemplar } of linesOf(family.name, sample)) {
        const all = le === undefined ? shared : `${shared}${shared && ','}le="${le}"`
        text += `${metricName}${all && `{${all}}`} ${formatNumber(value)}${takesExemplars ? formatExemplar(exemplar) : ''}\n`
      }
      if (!budget.isDue(sample)) continue
      slices.push(Buffer.from(text))
      text = ''
      await setImmediate()
    }
  }
  return [...slices, Buffer.from(openMetrics ? `${text}# EOF\n` : text)]
}
