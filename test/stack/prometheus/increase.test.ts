// Random histories of one series, with what truly happened beside them, through promtool.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { stringify } from 'yaml'
import { increase } from '../../../prometheus/increase.js'
import { program, run, scratch } from '../../support/processes.js'

const SCRAPES = 40
const WINDOW = 10
const OLD_TOTAL = 1e9

const sometimes = percent => fc.integer({ min: 0, max: 99 }).map(roll => roll < percent)
const history = fc.record({
  foundAt: fc.integer({ min: 0, max: 20 }),
  hasOldTotal: fc.boolean(),
  hasStartTime: fc.boolean(),
  turns: fc.array(
    fc.record({
      restart: sometimes(6),
      events: fc.constantFrom(0, 0, 0, 0, 0, 0, 1, 100),
      scrape: fc.constantFrom(...Array(8).fill('good'), 'failed', 'skipped'),
    }),
    { minLength: SCRAPES, maxLength: SCRAPES },
  ),
})

/** What each scrape found. `unseen` is what the process had counted since the last good one. */
function play({ foundAt, hasOldTotal, turns }) {
  let process = { life: 0, total: hasOldTotal ? OLD_TOTAL : 0, unseen: 0 }
  return turns.map(({ restart, events, scrape }, at) => {
    if (restart) process = { life: at + 1, total: 0, unseen: 0 }
    process.total += events
    process.unseen += events
    const found = { ...process, scrape: at < foundAt ? 'skipped' : scrape }
    if (found.scrape === 'good') process.unseen = 0
    return found
  })
}

/** The least and the most that a window may read. It owes nothing that its first good scrape found. */
function bounds(scrapes, end, hasStartTime) {
  const good = scrapes.slice(Math.max(0, end - WINDOW), end + 1).filter(each => each.scrape === 'good')
  const sum = some => some.reduce((events, each) => events + each.unseen, 0)
  const later = good.slice(1)
  const last = good.at(-1)
  // increase() stretches what it saw to the window's edges.
  const most = 3 * sum(good)
  if (!hasStartTime || last === undefined) return [0, most]
  // While Prometheus is down at the window's start, it shows the process that it saw last. If that one has gone since,
  // the new one's series are told from it only while the scrapes succeed.
  const before = scrapes.slice(0, Math.max(0, end - WINDOW + 1)).findLast(each => each.scrape !== 'skipped')
  const oneLife = [good[0], before ?? last].every(each => each.life === last.life)
  if (oneLife) return [sum(later), most]
  return [scrapes[end].scrape === 'good' ? sum(later.filter(each => each.life === last.life)) : 0, most]
}

function promtoolCase(generated, step) {
  const scrapes = play(generated)
  const series = (name, value) => ({
    series: `${name}{job="shop", instance="a"}`,
    values: scrapes
      .map(each => (each.scrape === 'skipped' ? '_' : (each.scrape === 'good' && value(each)) || 'stale'))
      .join(' '),
  })
  const reading = `(sum(${increase({ series: 'events_total', window: '5m', step })}) or vector(0))`
  return {
    interval: '30s',
    input_series: [
      series('splittime_log_dropped_total', () => '0'),
      series('events_total', each => each.total),
      ...(generated.hasStartTime ? [series('process_start_time_seconds', each => each.life + 1)] : []),
    ],
    promql_expr_test: scrapes.map((_, end) => {
      const [least, most] = bounds(scrapes, end, generated.hasStartTime)
      return {
        expr: `${reading} < ${least} or ${reading} > ${most}`,
        eval_time: `${end * 30}s`,
        exp_samples: [],
      }
    }),
  }
}

test.each([
  ["the dashboards'", undefined],
  ["the rules'", '15s'],
])('%s count sees each first event, and never an old total', async (_, step) => {
  const tests = fc.sample(history, { seed: 14, numRuns: 50, unbiased: true }).map(each => promtoolCase(each, step))
  const file = join(scratch(), 'histories.yml')
  writeFileSync(file, stringify({ evaluation_interval: '30s', tests }))
  const { code, stdout, stderr } = await run(program('promtool', 'prometheus'), ['test', 'rules', file])
  expect(code, stdout + stderr).toBe(0)
})
