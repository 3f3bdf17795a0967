import { once } from 'node:events'
import { Cluster, Redis } from 'ioredis'
import { createClient, createClientPool, createCluster } from 'redis'
import redis4 from 'redis-4'
import redis5 from 'redis-5.0'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import {
  counts,
  expectEachItsOwn,
  expectEnded,
  expectVerdict,
  explaining,
  owned,
  thrice,
} from '../../../explain/calls/rig.js'
import { gate } from '../../../support/app.js'
import { startRedis } from '../../../support/databases.js'
import { freePort } from '../../../support/processes.js'

let server
beforeAll(async () => {
  server = await startRedis()
})
afterAll(() => server?.stop())

const ioredis = options => owned(new Redis({ ...server.settings, lazyConnect: true, ...options }), 'disconnect')
const redis = (create = createClient, options = undefined) =>
  owned(create({ socket: server.settings }, options), 'destroy').on('error', () => {})
const redisV4 = () => owned(redis4.createClient({ socket: server.settings }), 'disconnect')
const byCall = client => words => client.call(...words)
const byCommand = async client => {
  await client.connect()
  return words => client.sendCommand(words)
}
/** A command that does not exist is the simplest with a name of the request's own. */
const unknown = send => thrice(word => expect(send([word, 'hush'])).rejects.toThrow(/unknown command/))
const upper = word => word.toUpperCase()

describe.each([
  ['ioredis', () => byCall(ioredis({ db: 1 }))],
  ['ioredis with automatic pipelines', () => byCall(ioredis({ enableAutoPipelining: true }))],
  ['redis', () => byCommand(redis())],
  ['redis 4', () => byCommand(redisV4())],
  ['redis 5.0', () => byCommand(redis(redis5.createClient))],
  ["redis's pool", () => byCommand(redis(createClientPool, { minimum: 1, maximum: 2 }))],
])('%s', (_, make) => {
  test('each command is on its own request, and the handshake on none', async () => {
    const { request, texts } = await explaining()
    await expectEachItsOwn(request, unknown(await make()), upper)
    expect(texts.join()).not.toContain('hush')
  })

  test('call and repeated', async () => {
    const send = await make()
    const { request } = await explaining()
    await expectEnded(request, () => send(['get', 'hush']))
    await expectEnded(request, () => expect(send(['get'])).rejects.toThrow(/arguments/))
    const slow = await expectVerdict(() => request(() => send(['blpop', 'hush', '0.15'])), {
      cause: 'call',
      causeDetail: 'BLPOP',
    })
    expect(slow.calls[0].kind).toBe('redis')
    expect(slow.causeMs).toBeGreaterThan(75)
    const many = async () => {
      for (let key = 0; key < 6; key++) await send(['blpop', `hush${key}`, '0.02'])
    }
    await expectVerdict(() => request(many), { cause: 'repeated', causeDetail: '6 × BLPOP' })
  })
})

test('ioredis: commands that wait for a reconnection stay with their requests', async () => {
  const { request } = await explaining()
  const client = ioredis({ retryStrategy: () => 30 })
  let dropped
  const send = async words => {
    dropped ??= client.connect().then(() => once(client.stream.destroy(), 'close'))
    await dropped
    return client.call(...words)
  }
  await expectEachItsOwn(request, unknown(send), upper)
})

test("in a cluster, each command is counted once, and the search for nodes isn't", async () => {
  const { settings, stop } = await startRedis([
    '--cluster-enabled',
    'yes',
    '--cluster-port',
    String(await freePort()),
    '--cluster-announce-ip',
    '127.0.0.1',
  ])
  onTestFinished(stop)
  const node = ioredis(settings)
  await node.call('cluster', 'addslotsrange', 0, 16383)
  await expect.poll(() => node.call('cluster', 'info'), { timeout: 30_000 }).toContain('cluster_state:ok')

  const { request } = await explaining()
  const one = owned(new Cluster([settings], { lazyConnect: true }), 'disconnect')
  await expectEachItsOwn(
    request,
    thrice(word => one.get(word)),
    () => 'GET',
  )
  const other = await owned(createCluster({ rootNodes: [{ socket: settings }] }), 'destroy').connect()
  await expectEachItsOwn(
    request,
    thrice(word => other.get(word)),
    () => 'GET',
  )
})

test('a pipeline or a transaction is one call', async () => {
  const { request } = await explaining()
  const one = ioredis()
  const others = await Promise.all([redis(), redisV4(), redis(redis5.createClient)].map(client => client.connect()))
  for (const [name, send] of [
    ['PIPELINE', () => one.pipeline().get('a').get('b').exec()],
    ['MULTI', () => one.multi().get('a').get('b').exec()],
    ...others.flatMap(other => [
      ['PIPELINE', () => other.multi().get('a').get('b').execAsPipeline()],
      ['MULTI', () => other.multi().get('a').get('b').exec()],
    ]),
  ]) {
    const record = await expectEnded(request, async () => expect(await send()).toHaveLength(2))
    expect(counts(record)).toEqual({ [name]: 1 })
  }
})

test.each([
  ['redis', createClientPool],
  ['redis 5.0', redis5.createClientPool],
])('the wait for the pool of %s is `pool`', async (_, create) => {
  const { request } = await explaining()
  const pool = redis(create, { minimum: 1, maximum: 1 })
  await pool.connect()
  const behind = async () => (await Promise.all([pool.blPop('a', 0.2), request(() => pool.get('a'))]))[1]
  await expectVerdict(behind, { cause: 'pool', causeDetail: 'redis pool' })
})

test("redis: a subscriber's commands are not put on the request that connected it", async () => {
  const { request } = await explaining()
  const [subscriber, client] = [redis(), await redis().connect()]
  const [subscribed, heard] = [gate(), gate()]
  const record = request(async () => {
    await subscriber.connect()
    await subscriber.subscribe('news', () => client.get('a').then(heard.open))
    subscribed.open()
    await heard
  })
  await subscribed
  await client.publish('news', 'hello')
  expect(counts(await record)).toEqual({})
})

test('100,000 calls make a short record', async () => {
  const { request } = await explaining()
  const client = ioredis()
  const record = await request(async () => {
    for (let batch = 0; batch < 100; batch++)
      await Promise.all(Array.from({ length: 1000 }, (_, key) => client.get(key)))
  })
  expect(counts(record)).toEqual({ GET: 100_000 })
  expect(JSON.stringify(record).length).toBeLessThan(6000)
})
