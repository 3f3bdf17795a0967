// The share of right verdicts in docs/accuracy.md is what this prints. MIX_SEED and MIX_ROUNDS give another or a longer mix.
import { once } from 'node:events'
import { existsSync, readFileSync } from 'node:fs'
import http from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import fc from 'fast-check'
import { expect, onTestFinished, test } from 'vitest'
import { counts, startUpstream, wordFor } from '../../explain/calls/rig.js'
import { startDatabases } from '../../support/databases.js'
import { start } from '../../support/processes.js'

const POOLED = ['pg', 'postgres', 'knex', 'mysql2', 'drizzle', 'redis', 'undici', 'http']
const DRIVERS = [...POOLED, 'ioredis', 'fetch']
const CAUSES = ['gc', 'cpu', 'blocked', 'pool', 'repeated', 'call', 'client', 'split', 'busy', 'wait']

const job = (ways, drivers, min, max) =>
  fc.record({
    way: fc.constantFrom(...ways),
    driver: fc.constantFrom(...drivers),
    ms: fc.integer({ min, max }),
    times: fc.integer({ min: 5, max: 12 }),
    after: fc.nat(100),
  })
const several = (one, length) => fc.array(one, { minLength: length, maxLength: length })

/** Waits are at least twice as long as the round's upset, so that what was injected is truly the largest share. */
const round = fc.record({
  waits: several(job(['call', 'call', 'repeated', 'repeated', 'split', 'client', 'wait'], DRIVERS, 600, 800), 10),
  pools: fc.uniqueArray(job(['pool'], POOLED, 700, 800), { minLength: 2, maxLength: 2, selector: one => one.driver }),
  upset: job(['cpu', 'cpu', 'gc', 'busy'], DRIVERS, 150, 220),
})

function callsOf({ way, driver, word, times }, host) {
  if (!['quick', 'call', 'repeated', 'holder', 'pool', 'blocked'].includes(way)) return {}
  const names = [
    [/redis/, ['call', 'repeated', 'holder'].includes(way) ? 'BLPOP' : 'GET'],
    [/mysql2|drizzle/, `select sleep(?) as ${word}`],
    [/pg|postgres|knex/, `select pg_sleep(?) as ${word}`],
    [/./, `GET ${host}/${word}`],
  ]
  return { [names.find(([pattern]) => pattern.test(driver))[1]]: way === 'repeated' ? times : 1 }
}

/** How long these processes have waited for a core, where the system says. */
const starvedMs = (...pids) =>
  pids
    .map(pid => `/proc/${pid}/schedstat`)
    .filter(existsSync)
    .reduce((sum, file) => sum + readFileSync(file, 'utf8').split(' ')[1] / 1e6, 0)

test('the verdict is right for 95% of a mix of causes under load, and no call is on the wrong request', async ({
  skip,
}) => {
  const { stop, ...databases } = await startDatabases()
  const { server, origin, host } = await startUpstream()
  server.removeAllListeners('request').on('request', (req, res) => setTimeout(() => res.end(), req.url.split('?')[1]))
  const service = start(process.execPath, [
    '--expose-gc',
    'test/fixtures/calls/mix.js',
    JSON.stringify({ ...databases, origin }),
  ])
  onTestFinished(() => service.stop('SIGKILL').then(stop))
  const [, url] = await service.until(/listening on (\S+)/)

  const sent = []
  async function send(plan) {
    const one = { ...plan, word: wordFor(sent.length) }
    sent.push(one)
    await sleep(one.after ?? 0)
    const request = http.request(`${url}/${one.way}/${one.word}`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
    })
    request.write(' ')
    if (one.way === 'client') await sleep(one.ms)
    const [response] = await once(request.end(JSON.stringify(one)), 'response')
    await once(response.resume(), 'end')
    expect(response.statusCode).toBe(200)
  }

  // Connections are opened and code is compiled before any verdict counts.
  for (const driver of DRIVERS) {
    await Promise.all(['quick', 'pool', 'call'].map(way => send({ way, driver, ms: 20 })))
  }
  let loading = true
  const load = Array.from({ length: 4 }, async (_, index) => {
    while (loading) await send({ way: 'quick', driver: DRIVERS[index++ % DRIVERS.length], after: 10 })
  })
  const { MIX_SEED = 13, MIX_ROUNDS = 30 } = process.env
  const rounds = fc.sample(round, { seed: Number(MIX_SEED), numRuns: Number(MIX_ROUNDS), unbiased: true })
  const judged = []
  let spoiled = 0
  for (const { waits, pools, upset } of rounds) {
    const [first, starved] = [sent.length, starvedMs(process.pid, service.child.pid)]
    const upsets = { cpu: [upset, { ...upset, way: 'blocked' }], gc: [upset], busy: Array(7).fill(upset) }[upset.way]
    await Promise.all(
      [
        ...waits,
        ...pools.flatMap(one => [
          { ...one, way: 'holder', after: 0 },
          { ...one, after: 40 },
        ]),
        ...upsets.map(one => ({ ...one, after: 150 + one.after })),
      ].map(send),
    )
    // When other programs take the machine, what was injected is no longer the true cause.
    if (starvedMs(process.pid, service.child.pid) - starved > 300) spoiled++
    else judged.push(...sent.slice(first).filter(one => one.way !== 'quick'))
  }
  loading = false
  await Promise.all(load)
  await send({ way: 'wait', ms: 0 })
  await service.until(new RegExp(`/wait/${sent.at(-1).word}".*\n`))

  const lines = service.output.stdout
    .trim()
    .split('\n')
    .map(line => JSON.parse(line))
  const records = new Map(lines.filter(line => line.msg === 'completed').map(record => [record.path, record]))
  const recordOf = ({ way, word }) => records.get(`/${way}/${word}`)
  expect(sent.map(one => counts(recordOf(one)))).toEqual(sent.map(one => callsOf(one, host)))

  const causeOf = ({ way }) => (way === 'holder' ? 'call' : way)
  const isRight = one => {
    const { cause, causeDetail } = recordOf(one)
    const [name] = Object.keys(callsOf(one, host))
    const detail = { call: name, repeated: `${one.times} × ${name}`, split: one.word, cpu: 'spin', blocked: '/cpu/' }[
      cause
    ]
    return cause === causeOf(one) && (detail === undefined || causeDetail.includes(detail))
  }
  const wrong = judged.filter(one => !isRight(one))
  const score = (all = judged) => `${all.filter(isRight).length}/${all.length}`
  console.log(
    [
      `Node ${process.version}: ${score()} verdicts right; ${sent.length} requests, each with exactly its own calls`,
      `${spoiled} of ${rounds.length} rounds not judged, for want of a free core`,
      CAUSES.map(cause => `${cause} ${score(judged.filter(one => causeOf(one) === cause))}`).join(', '),
      ...wrong.map(one => `${one.way} on ${one.driver}: ${recordOf(one).cause} ${recordOf(one).causeDetail}`),
    ].join('\n'),
  )
  skip(spoiled > rounds.length / 2, 'the calls were right, but the machine is too busy to judge verdicts')
  expect(new Set(judged.filter(isRight).map(causeOf))).toEqual(new Set(judged.map(causeOf)))
  expect(wrong.length / judged.length).toBeLessThanOrEqual(0.05)
})
