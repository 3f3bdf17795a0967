// The two rates that the manual states. CHANGE_LOGS=1000 runs more logs, and prints them.
import { expect, test } from 'vitest'
import { findsDoubling, simulate } from '../../../../tools/logs/changes/traffic.js'

const seeds = Array.from({ length: Number(process.env.CHANGE_LOGS ?? 100) }, (_, index) => 1000 + index)
const timeout = 2000 * seeds.length

function shareOf(what, holds) {
  const count = seeds.filter(seed => holds(seed)).length
  if (process.env.CHANGE_LOGS) console.log(`${what}: ${count} of ${seeds.length}`)
  return count / seeds.length
}

test('with nothing changed, at least 99 of 100 logs report nothing', { timeout }, () => {
  expect(shareOf('logs with no alarm', seed => simulate(seed).changes.length === 0)).toBeGreaterThanOrEqual(0.99)
})

test('a doubling with 1,000 requests on each side is found within 5 minutes, 95 times in 100', { timeout }, () => {
  expect(shareOf('doublings found', findsDoubling)).toBeGreaterThanOrEqual(0.95)
})
