// Seeded traffic for change detection: dozens of routes with long tails, two modes, swelling traffic, sampling, bursts
// and restarts. Records go straight into a Summary, as writing and parsing them would take ten times as long.
import { interpret } from '../../../../dist/src/tools/logs/parse/interpret.js'
import { Summary } from '../../../../dist/src/tools/logs/summary/summary.js'
import { Tally } from '../../../../dist/src/tools/logs/tally.js'

export const START = Date.parse('2025-03-01T10:00:00Z')
export const MINUTE = 60_000
const LENGTH = 120 * MINUTE

export function randomFrom(seed) {
  let state = seed
  const uniform = () => {
    state = (state + 0x9e3779b9) | 0
    let mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b)
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35)
    return (((mixed ^ (mixed >>> 16)) >>> 0) + 0.5) / 2 ** 32
  }
  const between = (low, high) => low + (high - low) * uniform()
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform())
  return { uniform, between, normal }
}

/** Returns a function that draws a latency: log-normal, with a Pareto tail, or with two modes as a cache gives. */
function latencies({ uniform, between, normal }) {
  const median = Math.exp(between(Math.log(4), Math.log(300)))
  const spread = between(0.2, 1)
  const shape = uniform()
  const misses = between(0.05, 0.6)
  if (shape < 0.4) return () => median * Math.exp(spread * normal())
  if (shape < 0.7) return () => (median * Math.exp(0.3 * normal())) / uniform() ** (spread * 0.8)
  return () => median * Math.exp(0.3 * normal()) * (uniform() < misses ? 12 : 1)
}

/**
 * Reports on a two-hour log. With `doubles`, the route `/changed` has 1,000 requests before `changeAt`, and 1,000 that
 * take twice as long after it.
 */
export function simulate(seed, { routes = 36, doubles = false, sample = seed % 3 === 0 ? 0.25 : 1 } = {}) {
  const random = randomFrom(seed)
  const { uniform, between } = random
  const restarts = Array.from({ length: seed % 4 }, () => between(0.1, 0.9) * LENGTH)
  const stalls = Array.from({ length: 6 }, () => between(0, LENGTH))
  const swell = seed % 2 === 0 ? 0.55 : 1
  const changeAt = between(0.3, 0.7) * LENGTH
  const summary = new Summary()

  const serve = (route, at, ms, errorRate) => {
    const sinceRestart = Math.min(...restarts.map(time => (at < time ? Infinity : at - time)))
    const stall = stalls.find(time => at > time && at < time + 3000)
    // A restart fails some requests and slows the next ones. Latency also follows the load a little.
    const status = uniform() < (sinceRestart < 2000 ? 0.5 : errorRate) ? 500 : 200
    const warmUp = 1 + 3 * Math.exp(-sinceRestart / 15_000)
    const load = swell === 1 ? 1 : 1 + (0.15 * at) / LENGTH
    const completedMs = ms * warmUp * load + (stall === undefined ? 0 : stall + 3000 - at)
    const isSampled = sample < 1 && status === 200 && completedMs < 1000
    if (isSampled && uniform() >= sample) return
    const [time, pid] = [Math.round(START + at), restarts.filter(each => each <= at).length + 1]
    const fields = {
      time,
      pid,
      reqId: 'r',
      method: 'GET',
      path: route,
      route,
      status,
      outcome: 'sent',
      completedMs,
      sample: isSampled ? sample : 1,
    }
    summary.add(interpret(fields, '', '', 'completed'))
  }

  for (let index = 0; index < routes; index++) {
    const latency = latencies(random)
    const errorRate = uniform() < 0.5 ? 0 : between(0, 0.04)
    const count = Math.round(40 * 150 ** uniform())
    for (let each = 0; each < count; each++) serve(`/${index}`, uniform() ** swell * LENGTH, latency(), errorRate)
  }
  if (doubles) {
    const latency = latencies(random)
    for (let each = 0; each < 1000; each++) {
      serve('/changed', between(0, changeAt), latency(), 0.005)
      serve('/changed', between(changeAt, LENGTH), 2 * latency(), 0.005)
    }
  }
  return { changes: summary.report(new Tally()).changes, changeAt: START + changeAt }
}

/** Whether the doubling is reported as the route's only change, within five minutes of when it happened. */
export function findsDoubling(seed, options) {
  const { changes, changeAt } = simulate(seed, { routes: 2, doubles: true, ...options })
  const [found, ...more] = changes.filter(change => change.route === '/changed')
  return found?.kind === 'slower' && more.length === 0 && Math.abs(Date.parse(found.time) - changeAt) <= 5 * MINUTE
}
