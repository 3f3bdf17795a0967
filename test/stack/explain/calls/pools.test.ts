import http from 'node:http'
import { text } from 'node:stream/consumers'
import { promisify } from 'node:util'
import knex from 'knex'
import mysql from 'mysql'
import mysql2 from 'mysql2/promise'
import pg from 'pg'
import postgres from 'postgres'
import { createClientPool } from 'redis'
import { Pool } from 'undici'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { expectVerdict, explaining, owned, startUpstream } from '../../../explain/calls/rig.js'
import { gate } from '../../../support/app.js'
import { startDatabases } from '../../../support/databases.js'

let servers
beforeAll(async () => {
  servers = await startDatabases()
})
afterAll(() => servers?.stop())

/** Each makes a pool of one connection, and gives a function that holds that connection for some seconds. */
const POOLS = {
  pg() {
    const pool = owned(new pg.Pool({ ...servers.postgres, max: 1 }))
    return seconds => pool.query(`select pg_sleep(${seconds})`)
  },
  postgres() {
    const sql = owned(postgres({ ...servers.postgres, max: 1 }))
    return seconds => sql.unsafe(`select pg_sleep(${seconds})`).execute()
  },
  'postgres, in a transaction'() {
    const sql = owned(postgres({ ...servers.postgres, max: 1 }))
    return seconds => sql.begin(inner => inner.unsafe(`select pg_sleep(${seconds})`))
  },
  mysql() {
    const pool = owned(mysql.createPool({ ...servers.mysql, connectionLimit: 1 }))
    return seconds => promisify(pool.query).call(pool, `select sleep(${seconds})`)
  },
  mysql2() {
    const pool = owned(mysql2.createPool({ ...servers.mysql, connectionLimit: 1 }))
    return seconds => pool.query(`select sleep(${seconds})`)
  },
  knex() {
    const db = owned(knex({ client: 'pg', connection: { ...servers.postgres }, pool: { min: 0, max: 1 } }), 'destroy')
    return seconds => db.transaction(inner => inner.raw(`select pg_sleep(${seconds})`))
  },
  async redis() {
    const pool = owned(createClientPool({ socket: servers.redis }, { minimum: 1, maximum: 1 }), 'destroy')
    await pool.connect()
    return seconds => (seconds === 0 ? pool.ping() : pool.blPop('nothing', seconds))
  },
  async undici() {
    const pool = owned(new Pool((await startUpstream()).origin, { connections: 1 }), 'destroy')
    return async seconds => (await pool.request({ method: 'GET', path: `/slow?${seconds * 1000}` })).body.text()
  },
  async 'an HTTP agent'() {
    const { origin } = await startUpstream()
    const agent = owned(new http.Agent({ keepAlive: true, maxSockets: 1 }), 'destroy')
    return seconds =>
      new Promise(resolve => http.get(`${origin}/slow?${seconds * 1000}`, { agent }, resolve)).then(text)
  },
}

test.each(Object.keys(POOLS))(
  '%s: a waiter names the holder, and not a request that gave the connection back',
  async name => {
    const hold = await POOLS[name]()
    const { request } = await explaining()
    for (let earlier = 0; earlier < 2; earlier++) await request(() => hold(0))
    let holder
    const behindHolder = () => {
      const asked = gate()
      holder = request(() => Promise.all([hold(0.5), setImmediate(asked.open)]))
      return request(() => asked.then(() => hold(0)))
    }
    expect((await expectVerdict(behindHolder, { cause: 'pool' })).heldBy).toBe((await holder).reqId)
  },
)
