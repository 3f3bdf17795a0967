import type { Job } from '../job.js'
import type { TrackedFigure } from '../result.js'
import { isBase } from './contenders.js'
import { type CostFlags, readCostPlan } from './plan.js'
import { costReport } from './report.js'
import { type CostResult, hasEnoughRounds, summarise } from './result.js'
import { runRounds } from './rounds.js'

// A run's intervals leave out the variation between runs, so a regression must also exceed this tolerance.
const TOLERANCE = { worse: 'higher', share: 0.1, amount: 0.5 } as const
const CHARTED = ['default', 'custom', 'chain', 'fastify-metrics', 'tuned', 'stock']

/** Only splittime's own contenders can regress; the others are only shown. */
function measures({ contenders, settings }: CostResult): TrackedFigure[] {
  const referenceUs = contenders.find(contender => contender.name === 'bare')?.cpuUs.value
  const charted = contenders.some(({ name }) => CHARTED.includes(name))
    ? CHARTED
    : contenders.slice(1, 7).map(({ name }) => name)
  return contenders.map(({ name, group, cpuUs, addedUs }) => {
    if (isBase(name)) return { name: `${name}, in all`, unit: 'µs', estimate: cpuUs }
    if (addedUs === undefined) throw new TypeError(`${name} has no addedUs`)
    const judged = group !== 'peer' && group !== 'reference' && hasEnoughRounds(settings)
    const chart = charted.includes(name) ? 'Added CPU from run to run' : undefined
    return { name, unit: 'µs', estimate: addedUs, chart, referenceUs, tolerance: judged ? TOLERANCE : undefined }
  })
}

/** The job that measures splittime's CPU cost beside its peers. */
export function costJob(flags: CostFlags): Job<CostResult> {
  const plan = readCostPlan(flags)
  const { settings, contenders } = plan
  return {
    name: 'cost',
    packages: ['fastify', 'pino', 'prom-client', ...new Set(contenders.flatMap(contender => contender.needs ?? []))],
    sameSettings: { connections: settings.connections, path: settings.path, profiled: settings.profiled },
    run: async (autocannon, progress) => summarise(await runRounds(plan, autocannon, progress), settings),
    measures,
    report: costReport,
  }
}
