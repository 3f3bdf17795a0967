import { formatNumber, withUnit } from '../src/tools/numbers/format.js'
import type { Chart } from '../src/tools/page/chart.js'
import type { Cell, Section } from '../src/tools/page/static-page.js'
import { formatEstimate, formatTime } from './format.js'
import type { Check, Environment, TrackedFigure } from './result.js'

export interface TrendRun {
  startedAt: string
  environment: Environment
  measures: TrackedFigure[]
}

type TrendChange = 'worse' | 'better' | 'within noise'

const VERDICTS: Record<TrendChange, Cell> = {
  worse: { text: 'REGRESSION', tone: 'bad' },
  better: { text: 'better', tone: 'good' },
  'within noise': 'within noise',
}

const RUNS_IN_TABLE = 3

/** Whether `a` lies above `b` with the intervals apart, and by more than the tolerance. */
function clearlyAbove(a: TrackedFigure, b: TrackedFigure, tolerance: TrackedFigure['tolerance']): boolean {
  // A change that a slower machine explains is not a regression.
  const scale = a.referenceUs && b.referenceUs ? Math.max(1, a.referenceUs / b.referenceUs) : 1
  const least = Math.max(tolerance?.amount ?? 0, Math.abs(b.estimate.value) * (tolerance?.share ?? 0))
  return a.estimate.low > b.estimate.high * scale && a.estimate.value - b.estimate.value * scale > least
}

function changeOf(before: TrackedFigure, now: TrackedFigure): TrendChange {
  const higherIsWorse = now.tolerance?.worse !== 'lower'
  if (clearlyAbove(now, before, now.tolerance)) return higherIsWorse ? 'worse' : 'better'
  if (clearlyAbove(before, now, now.tolerance)) return higherIsWorse ? 'better' : 'worse'
  return 'within noise'
}

const find = (run: TrendRun, name: string): TrackedFigure | undefined =>
  run.measures.find(measure => measure.name === name)

function charts(runs: TrendRun[], measures: TrackedFigure[]): Chart[] {
  const steps = runs.map((run, index) => (index === runs.length - 1 ? 'this run' : formatTime(run.startedAt)))
  return [...new Set(measures.flatMap(measure => measure.chart ?? []))].map(title => {
    const shown = measures.filter(measure => measure.chart === title)
    const series = shown.map(({ name }) => ({ name, points: runs.map(run => find(run, name)?.estimate) }))
    return { kind: 'lines', title, unit: shown[0]?.unit ?? '', steps, series }
  })
}

function differences(baseline: Environment, current: Environment): string[] {
  const [theirs, ours] = [baseline, current].map(({ node, cpu, cores }) => `Node ${node} on ${cores} × ${cpu}`)
  return theirs === ours ? [] : [`The newest baseline ran with ${theirs}, and this run with ${ours}.`]
}

/** Judges each measure against the newest baseline that has it, and shows it across all of them. */
export function compare(
  baselines: TrendRun[],
  current: TrendRun,
): { checks: Check[]; warnings: string[]; section: Section } {
  const checks: Check[] = []
  const recent = baselines.slice(-RUNS_IN_TABLE)
  const rows = current.measures.map((now): Cell[] => {
    const before = baselines.map(run => find(run, now.name)).findLast(measure => measure !== undefined)
    const change = before && changeOf(before, now)
    const judged = before?.tolerance !== undefined && now.tolerance !== undefined
    if (judged) {
      const detail = `${formatEstimate(now.estimate, now.unit)}, was ${formatEstimate(before.estimate, now.unit)}: ${change}`
      checks.push({ kind: 'baseline', name: `${now.name} against the baseline`, passed: change !== 'worse', detail })
    }
    const earlier = recent.map(run => find(run, now.name)).map(old => (old ? formatNumber(old.estimate.value) : '-'))
    const verdict: Cell = change && judged ? VERDICTS[change] : { text: before ? 'not judged' : 'new', tone: 'muted' }
    return [now.name, ...earlier, withUnit(now.estimate.value, now.unit), verdict]
  })
  if (checks.length === 0) {
    const detail = 'the baselines have none of the figures that this run is judged by'
    checks.push({ kind: 'baseline', name: 'a baseline to compare with', passed: false, detail })
  }
  const dates = recent.map(run => ({ title: formatTime(run.startedAt).slice(5), align: 'right' as const }))
  const columns = [
    { title: 'figure', shrinks: true },
    ...dates,
    { title: 'this run', align: 'right' as const },
    { title: 'change' },
  ]
  return {
    checks,
    warnings: differences((baselines.at(-1) ?? current).environment, current.environment),
    section: {
      title: 'Trend',
      blocks: [...charts([...baselines, current], current.measures), { kind: 'table', columns, rows }],
    },
  }
}
