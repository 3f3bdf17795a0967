import { setTimeout as sleep } from 'node:timers/promises'
import { promisify } from 'node:util'
import { eq, sql as fragment } from 'drizzle-orm'
import { drizzle as drizzleMysql } from 'drizzle-orm/mysql2'
import { drizzle as drizzlePg } from 'drizzle-orm/node-postgres'
import { integer, pgTable } from 'drizzle-orm/pg-core'
import { drizzle as drizzlePostgres } from 'drizzle-orm/postgres-js'
import knex from 'knex'
import mysqlV2 from 'mysql'
import mysqlCallbacks from 'mysql2'
import mysql from 'mysql2/promise'
import pg from 'pg'
import postgres from 'postgres'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import {
  counts,
  expectEachItsOwn,
  expectEnded,
  expectVerdict,
  explaining,
  owned,
  thrice,
  thriceByCallback,
} from '../../../explain/calls/rig.js'
import { gate } from '../../../support/app.js'
import { startDatabases } from '../../../support/databases.js'

let servers
beforeAll(async () => {
  servers = await startDatabases()
})
afterAll(() => servers?.stop())

const pgPool = (options = {}) => owned(new pg.Pool({ ...servers.postgres, max: 1, ...options }))
const postgresPool = () => owned(postgres({ ...servers.postgres, max: 1 }))
const mysqlPool = (driver = mysql) => owned(driver.createPool({ ...servers.mysql, connectionLimit: 1 }))
const knexPool = (client, connection) =>
  owned(knex({ client, connection: { ...connection }, pool: { min: 0, max: 1 } }), 'destroy')
const by = (client, method) => text => client[method](text)
const byCallback = pool => promisify(pool.query).bind(pool)
const byDrizzle = db => text => db.execute(fragment.raw(text))
const place = kind => `127.0.0.1:${servers[kind].port}/${servers[kind].database}`
const selecting = word => `select 'hush' as ${word}`
const selected = word => `select ? as ${word}`

describe.each([
  ['pg', 'postgres', () => by(pgPool(), 'query'), 'pg pool'],
  ['postgres', 'postgres', () => by(postgresPool(), 'unsafe'), 'postgres pool'],
  ['mysql2 query', 'mysql', () => by(mysqlPool(), 'query'), 'mysql2 pool'],
  ['mysql2 execute', 'mysql', () => by(mysqlPool(), 'execute'), 'mysql2 pool'],
  ['mysql 2', 'mysql', () => byCallback(mysqlPool(mysqlV2)), 'mysql pool'],
  ['Knex on mysql 2', 'mysql', () => by(knexPool('mysql', servers.mysql), 'raw'), 'knex pool'],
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
    expect(slow.calls).toMatchObject([{ kind, name: `select ${nap}(?)`, count: 1, ms: expect.any(Number) }])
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
    const name = `${pool} ${pool === 'postgres pool' ? 'postgres' : place(kind)}`
    const causeDetail = expect.stringContaining(`${name}, held by GET /:index`)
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
    await builder.transaction(async outer => {
      for (const id of [4, 5]) await outer.transaction(inner => inner('items').whereIn('id', [id]))
    })
    await drizzlePg(pool)
      .insert(items)
      .values([{ id: 1 }, { id: 2 }])
    await drizzlePostgres(postgresPool()).select().from(items).where(eq(items.id, 1))
  })
  expect(counts(record)).toEqual({
    'select * from "items" where "id" in (?)': 3,
    'SAVEPOINT ?;': 2,
    'RELEASE SAVEPOINT ?;': 2,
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
    ['mysql 2 pool.query', () => using(mysqlPool(mysqlV2)), query],
    ['mysql 2 events', () => using(mysqlPool(mysqlV2)), (pool, text, next) => pool.query(text).on('end', next)],
    ['mysql 2 getConnection', () => using(mysqlPool(mysqlV2)), borrow('getConnection', query)],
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
  await expectVerdict(() => request(giveUp), { cause: 'wait' }).finally(() => held.release())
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

test('a statement of 10 MB makes a short name', async () => {
  const { request } = await explaining()
  const record = await request(() => pgPool().query(`select length('${'x'.repeat(10_000_000)}')`))
  expect(counts(record)).toEqual({ 'select length(?)': 1 })
})
