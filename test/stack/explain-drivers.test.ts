import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { eq, sql as fragment } from 'drizzle-orm'
import { drizzle as drizzleMysql } from 'drizzle-orm/mysql2'
import { drizzle as drizzlePg } from 'drizzle-orm/node-postgres'
import { integer, pgTable } from 'drizzle-orm/pg-core'
import { drizzle as drizzlePostgres } from 'drizzle-orm/postgres-js'
import { Cluster, Redis } from 'ioredis'
import knex from 'knex'
import mysqlCallbacks from 'mysql2'
import mysql from 'mysql2/promise'
import pg from 'pg'
import postgres from 'postgres'
import { createClient, createClientPool, createCluster } from 'redis'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import {
  counts,
  expectEachItsOwn,
  expectEnded,
  expectVerdict,
  explaining,
  thrice,
  thriceByCallback,
} from '../explain/calls/rig.js'
import { gate } from '../support/app.js'
import { startDatabases, startRedis } from '../support/databases.js'
import { freePort } from '../support/processes.js'

let servers
beforeAll(async () => {
  servers = await startDatabases()
})
afterAll(() => servers?.stop())

function owned(client, close = 'end') {
  onTestFinished(() => client[close]())
  return client
}
const pgPool = (options = {}) => owned(new pg.Pool({ ...servers.postgres, max: 1, ...options }))
const postgresPool = () => owned(postgres({ ...servers.postgres, max: 1 }))
const mysqlPool = (driver = mysql) => owned(driver.createPool({ ...servers.mysql, connectionLimit: 1 }))
const knexPool = (client, connection) =>
  owned(knex({ client, connection: { ...connection }, pool: { min: 0, max: 1 } }), 'destroy')
const by = (client, method) => text => client[method](text)
const byDrizzle = db => text => db.execute(fragment.raw(text))
const place = kind => `127.0.0.1:${servers[kind].port}/${servers[kind].database}`
const selecting = word => `select 'hush' as ${word}`
const selected = word => `select ? as ${word}`

describe.each([
  ['pg', 'postgres', () => by(pgPool(), 'query'), 'pg pool'],
  ['postgres', 'postgres', () => by(postgresPool(), 'unsafe'), 'postgres pool'],
  ['mysql2 query', 'mysql', () => by(mysqlPool(), 'query'), 'mysql2 pool'],
  ['mysql2 execute', 'mysql', () => by(mysqlPool(), 'execute'), 'mysql2 pool'],
  ['Knex on pg', 'postgres', () => by(knexPool('pg', servers.postgres), 'raw'), 'knex pool'],
  ['Knex on mysql2', 'mysql', () => by(knexPool('mysql2', servers.mysql), 'raw'), 'knex pool'],
  ['Drizzle on pg', 'postgres', () => byDrizzle(drizzlePg(pgPool())), 'pg pool'],
  ['Drizzle on postgres', 'postgres', () => byDrizzle(drizzlePostgres(postgresPool())), 'postgres pool'],
  ['Drizzle on mysql2', 'mysql', () => byDrizzle(drizzleMysql(mysqlPool())), 'mysql2 pool'],
])('%s', (_, kind, make, pool) => {
  const nap = kind === 'mysql' ? 'sleep' : 'pg_sleep'

  test('through a full pool that was made first, each call is on its own request', async () => {
    const query = make()
    const { request, texts } = await explaining()
    await expectEachItsOwn(
      request,
      thrice(word => query(selecting(word))),
      selected,
    )
    expect(texts.join()).not.toContain('hush')
  })

  test('a call ends with its answer or its error', async () => {
    const query = make()
    const { request } = await explaining()
    await expectEnded(request, () => query('select 1'))
    await expectEnded(request, () => expect(Promise.resolve(query('select nothing'))).rejects.toThrow(/nothing/))
  })

  test('call, repeated and pool', async () => {
    const query = make()
    const { request } = await explaining()
    await query('select 1')

    const slow = await expectVerdict(() => request(() => query(`select ${nap}(0.15)`)), {
      cause: 'call',
      causeDetail: `select ${nap}(?)`,
    })
    expect(slow.calls).toEqual([{ kind, name: `select ${nap}(?)`, count: 1, ms: expect.any(Number) }])
    expect(slow.calls[0].ms).toBeGreaterThan(145)

    const many = async () => {
      for (let row = 1; row <= 8; row++) await query(`select ${nap}(0.01${row})`)
    }
    await expectVerdict(() => request(many), { cause: 'repeated', causeDetail: `8 × select ${nap}(?)` })

    const behind = async () => {
      const holder = request(() => query(`select ${nap}(0.25)`))
      await sleep(20)
      const record = await request(() => query('select 1'))
      await holder
      return record
    }
    const causeDetail = `${pool} ${pool === 'postgres pool' ? 'postgres' : place(kind)}`
    expect((await expectVerdict(behind, { cause: 'pool', causeDetail })).causeMs).toBeGreaterThan(50)
  })
})

test('queries that Knex and Drizzle build are named by their shape', async () => {
  const { request } = await explaining()
  const pool = pgPool()
  await pool.query('create table items (id integer)')
  const items = pgTable('items', { id: integer('id') })
  const builder = knexPool('pg', servers.postgres)
  const record = await request(async () => {
    await builder('items').whereIn('id', [1, 2, 3])
    await builder.transaction(transaction => transaction('items').whereIn('id', [4]))
    await drizzlePg(pool)
      .insert(items)
      .values([{ id: 1 }, { id: 2 }])
    await drizzlePostgres(postgresPool()).select().from(items).where(eq(items.id, 1))
  })
  expect(counts(record)).toEqual({
    'select * from "items" where "id" in (?)': 2,
    'BEGIN;': 1,
    'COMMIT;': 1,
    'insert into "items" ("id") values (?)': 1,
    'select "id" from "items" where "items"."id" = ?': 1,
  })
})

describe('callbacks stay with their own request', () => {
  const pgClient = () => {
    const client = owned(new pg.Client(servers.postgres))
    // The first request to need the client opens it.
    return use => (text, next) => {
      if (!client._connecting && !client._connected) client.connect()
      use(client, text, next)
    }
  }
  const using = client => use => (text, next) => use(client, text, next)
  const mysqlConnections = () => using(mysqlPool(mysqlCallbacks))
  const query = (client, text, next) => client.query(text, next)
  const borrow = (take, use) => (pool, text, next) =>
    pool[take]((_, connection) =>
      use(connection, text, error => {
        connection.release()
        next(error)
      }),
    )
  const prepared = (connection, text, next) => connection.prepare(text, (_, statement) => statement.execute([], next))

  test.each([
    ['pg pool.query', () => using(pgPool()), query],
    ['pg pool.connect', () => using(pgPool({ maxUses: 2 })), borrow('connect', query)],
    ['a shared pg client', pgClient, query],
    ['a callback among the settings', pgClient, (client, text, callback) => client.query({ text, callback })],
    ['a pg.Query', pgClient, (client, text, next) => client.query(new pg.Query(text)).on('end', () => next())],
    ['mysql2 pool.query', mysqlConnections, query],
    ['mysql2 pool.execute', mysqlConnections, (pool, text, next) => pool.execute(text, next)],
    ['mysql2 events', mysqlConnections, (pool, text, next) => pool.query(text).on('end', next)],
    ['a mysql2 prepared statement', mysqlConnections, borrow('getConnection', prepared)],
  ])('%s', async (_, make, use) => {
    const send = make()(use)
    const { request } = await explaining()
    await expectEachItsOwn(
      request,
      thriceByCallback((word, next) => send(selecting(word), next)),
      selected,
    )
  })
})

test('what a pool runs on a new connection is on no request', async () => {
  const { request } = await explaining()
  const pool = pgPool({ maxUses: 1 }).on('connect', client => client.query('set timezone = 0'))
  await expectEachItsOwn(
    request,
    thrice(word => pool.query(selecting(word))),
    selected,
  )

  const other = mysqlPool().on('connection', connection => connection.query('set @a = 1'))
  const destroying = async word => {
    const connection = await other.getConnection()
    await connection.query(selecting(word))
    connection.destroy()
  }
  await expectEachItsOwn(request, thrice(destroying), selected)
})

test('a wait that the pool gives up on ends there', async () => {
  const { request } = await explaining()
  const pool = pgPool()
  const held = await pool.connect()
  pool.options.connectionTimeoutMillis = 10
  const giveUp = async () => {
    await expect(pool.query('select 1')).rejects.toThrow(/timeout/)
    await sleep(200)
  }
  await expectVerdict(() => request(giveUp), { cause: 'unknown' })
  held.release()
})

test('postgres: a transaction waits for the pool, and a query for a transaction', async () => {
  const { request } = await explaining()
  const sql = postgresPool()
  const behind = work => async () => {
    const begun = gate()
    const holder = sql.begin(async () => {
      begun.open()
      await sleep(200)
    })
    await begun
    return (await Promise.all([request(work), holder]))[0]
  }
  const transaction = await expectVerdict(
    behind(() => sql.begin(inner => inner`select ${1}::int`)),
    { cause: 'pool' },
  )
  expect(counts(transaction)).toEqual({ begin: 1, 'select ?::int': 1, commit: 1 })
  await expectVerdict(
    behind(() => sql`select 1`),
    { cause: 'pool' },
  )
})

test("postgres: a query made in a row's callback is not put on the request that opened the connection", async () => {
  const { request } = await explaining()
  const sql = postgresPool()
  const nested = word =>
    new Promise(resolve => sql.unsafe(selecting(word)).forEach(() => void sql`select 2`.then(resolve)))
  await expectEachItsOwn(request, thrice(nested), selected)
})

describe('Redis', () => {
  const ioredis = options => owned(new Redis({ ...servers.redis, lazyConnect: true, ...options }), 'disconnect')
  const redis = (create = createClient, options = undefined) =>
    owned(create({ socket: servers.redis }, options), 'destroy').on('error', () => {})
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
    const [one, other] = [ioredis(), await redis().connect()]
    for (const [name, send] of [
      ['PIPELINE', () => one.pipeline().get('a').get('b').exec()],
      ['MULTI', () => one.multi().get('a').get('b').exec()],
      ['PIPELINE', () => other.multi().get('a').get('b').execAsPipeline()],
      ['MULTI', () => other.multi().get('a').get('b').exec()],
    ]) {
      const record = await expectEnded(request, async () => expect(await send()).toHaveLength(2))
      expect(counts(record)).toEqual({ [name]: 1 })
    }
  })

  test("the wait for redis's pool is `pool`", async () => {
    const { request } = await explaining()
    const pool = redis(createClientPool, { minimum: 1, maximum: 1 })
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
})

test('100,000 calls and a statement of 10 MB make a short record', async () => {
  const { request } = await explaining()
  const client = owned(new Redis(servers.redis), 'disconnect')
  const record = await request(async () => {
    for (let batch = 0; batch < 100; batch++)
      await Promise.all(Array.from({ length: 1000 }, (_, key) => client.get(key)))
    await pgPool().query(`select length('${'x'.repeat(10_000_000)}')`)
  })
  expect(counts(record)).toEqual({ GET: 100_000, 'select length(?)': 1 })
  expect(JSON.stringify(record).length).toBeLessThan(1000)
})
