import { budgetJob } from '../../../load/budget/job.js'
import { BUDGET_FLAGS } from '../../../load/budget/plan.js'
import { costJob } from '../../../load/cost/job.js'
import { COST_FLAGS } from '../../../load/cost/plan.js'
import { runJob } from '../../../load/job.js'
import { parseFlags, UsageError } from '../terminal/flags.js'

export const help = `Usage: splittime load [OPTIONS]                what does splittime cost?
       splittime load --url URL [OPTIONS]      does a service hold its budget?
       splittime load --plan FILE [OPTIONS]    the same, for a mix of requests

splittime's cost (about four minutes)
  --only A,B             these contenders, such as default,stock; bare always
  --interceptors FILE    measure your own interceptors, as "custom"
  --path PATH            the path to request (/student/42)
  --processes N          fresh processes for each contender (3 to 6, as fit)
  --rounds N             rounds for each process (4)
  --round-time TIME      a contender's time in a round (100ms)
  --cpu-prof FOLDER      write a CPU profile of each process

A budget
  --url URL              the target; with --plan, it replaces the plan's
  --method M, --body TEXT, --expect STATUS    the request (GET, none, 2xx)
  --plan FILE            weighted requests, in YAML or JSON
  --profile NAME         one of the plan's sets of variables
  --set KEY=VALUE        one variable; may be repeated
  --duration TIME        how long to send (10s)
  --rate N               requests a second, evenly spaced (as fast as answered)
  --timeout TIME         the longest wait for a response (10s)
  --metrics URL|off      the target's Prometheus metrics (/metrics, if there)
  --max-p50 TIME, --max-p99 TIME, --max-error-rate PERCENT (0%),
  --min-throughput N     budgets: exit code 1 if one is broken

Both
  --connections N        (cost 50; budget 10, or up to 1000 with --rate)
  --warmup N             requests sent before measuring (cost 10000; budget 0)
  --header 'NAME: VALUE' sent with every request; may be repeated
  --json FILE, --junit FILE, --html FILE    the result; - is standard output
  --baseline FILE...     earlier --json results: show the trend, and exit with
                         1 on a regression beyond the noise

It needs autocannon: npm install --save-dev autocannon@9

Examples:
  splittime load --interceptors ./mine.js --html cost.html
  splittime load --url http://127.0.0.1:3000/student/1 --rate 200 --max-p99 50ms
  splittime load --plan plan.yaml --profile staging --junit load.xml
`

const SHARED_FLAGS = {
  connections: { type: 'string' },
  warmup: { type: 'string' },
  header: { type: 'string', multiple: true },
  json: { type: 'string' },
  junit: { type: 'string' },
  html: { type: 'string' },
  baseline: { type: 'string', multiple: true },
} as const

export async function run(args: string[]): Promise<number> {
  const { values: flags, positionals } = parseFlags(args, { ...SHARED_FLAGS, ...COST_FLAGS, ...BUDGET_FLAGS })
  if (positionals.length > 0 && flags.baseline === undefined) {
    throw new UsageError('an argument has no flag before it. A target goes after --url, and a plan after --plan')
  }
  const baselines = [...(flags.baseline ?? []), ...positionals]
  const outputs = { json: flags.json, junit: flags.junit, html: flags.html }

  const hasTarget = flags.url !== undefined || flags.plan !== undefined
  const stray = Object.keys(hasTarget ? COST_FLAGS : BUDGET_FLAGS).find(flag => flag in flags)
  if (stray && hasTarget)
    throw new UsageError(`--${stray} is for measuring splittime's cost, and does not go with --url or --plan`)
  if (stray) throw new UsageError(`--${stray} needs a target, and there is no default one. Give --url or --plan`)
  return hasTarget ? runJob(budgetJob(flags), baselines, outputs) : runJob(costJob(flags), baselines, outputs)
}
