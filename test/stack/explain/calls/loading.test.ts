import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { build } from 'esbuild'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { counts, startUpstream } from '../../../explain/calls/rig.js'
import { startDatabases } from '../../../support/databases.js'
import { root, run, scratch } from '../../../support/processes.js'

let servers
beforeAll(async () => {
  servers = await startDatabases()
})
afterAll(() => servers?.stop())

async function linesOf(args) {
  const { code, stdout, stderr } = await run(process.execPath, args, { timeout: 60_000 })
  expect(code, stdout + stderr).toBe(0)
  const lines = stdout
    .trim()
    .split('\n')
    .map(line => JSON.parse(line))
  return {
    lines,
    records: lines.filter(line => line.msg === 'completed'),
    warnings: lines.filter(line => line.msg?.includes('cannot see')).map(line => line.msg),
  }
}

/** An app in a folder of its own. `files` are its own; any other package is the project's. */
function runApp({ before = '', handler, after = '', explain = true, files = {}, flags = [], prepare }) {
  const folder = join(scratch(), 'app')
  symlinkSync(join(root, 'node_modules'), join(folder, '../node_modules'))
  const main = `
    import { createRequire } from 'node:module'
    import Fastify from 'fastify'
    import { splittime } from ${JSON.stringify(join(root, 'dist/src/index.js'))}
    const require = createRequire(import.meta.url)
    const servers = ${JSON.stringify(servers)}
    const say = said => console.log(JSON.stringify({ said }))
    ${before}
    const app = Fastify()
    await app.register(splittime, { timing: { explain: ${explain}, splits: 'all' } })
    app.get('/', async () => { ${handler}; return 'done' })
    const { body } = await app.inject('/')
    if (body !== 'done') throw new Error(body)
    ${after}
    await app.close()
    process.exit()`
  for (const [name, text] of Object.entries({ ...files, 'main.mjs': main })) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), text)
  }
  prepare?.(folder)
  return linesOf([...flags, join(folder, 'main.mjs')])
}

const openAll = load => `
  const pool = new (${load('pg')}).Pool(servers.postgres)
  const mysql = (${load('mysql2/promise')}).createPool(servers.mysql)
  const postgres = (${load('postgres')}).default(servers.postgres)
  const ioredis = new (${load('ioredis')}).Redis(servers.redis)
  const redis = await (${load('redis')}).createClient({ socket: servers.redis }).connect()`
const callAll = `
  await pool.query('select 1 as pg')
  await mysql.query('select 1 as mysql2')
  await postgres\`select 1 as postgres\`
  await ioredis.ttl('a')
  await redis.get('a')`
const ALL = { 'select ? as pg': 1, 'select ? as mysql2': 1, 'select ? as postgres': 1, TTL: 1, GET: 1 }
const imported = name => `await import('${name}')`
const required = name => `require('${name}')`

test.each([
  ['imported and connected before the plugin', { before: openAll(imported) + callAll, handler: callAll }],
  ['imported inside a request', { handler: openAll(imported) + callAll }],
  ['required inside a request', { handler: openAll(required) + callAll }],
  ['imported under tsx', { handler: openAll(imported) + callAll, flags: ['--import', 'tsx'] }],
])('drivers are seen when %s', async (_, app) => {
  const { records, warnings } = await runApp(app)
  expect(counts(records[0])).toEqual(ALL)
  expect(warnings).toEqual([])
})

test('a second copy is seen, under any name', async () => {
  const { records } = await runApp({
    prepare: folder => cpSync(join(root, 'node_modules/pg'), join(folder, 'node_modules/alias'), { recursive: true }),
    handler: `for (const name of ['pg', 'alias']) await new (require(name).Pool)(servers.postgres).query('select 1 as ' + name)`,
  })
  expect(counts(records[0])).toEqual({ 'select ? as pg': 1, 'select ? as alias': 1 })
})

test('no driver is loaded that the app did not load', async () => {
  const { lines } = await runApp({ handler: '', after: 'say(Object.keys(require.cache))' })
  const loaded = lines.find(line => line.said).said
  expect(loaded.filter(file => /\/fastify\//.test(file))).not.toEqual([])
  expect(loaded.filter(file => /node_modules\/(pg|postgres|mysql2|ioredis|@?redis|knex|undici)\//.test(file))).toEqual(
    [],
  )
})

test('a driver that cannot be watched is named once, and only if the app uses it', async () => {
  const stub = (name, version) => ({
    [`node_modules/${name}/package.json`]: JSON.stringify({ name, version }),
    [`node_modules/${name}/index.js`]: `exports.open = port => require('node:net').connect(port, '127.0.0.1').destroy()`,
  })
  const { warnings } = await runApp({
    files: {
      ...stub('redis', '3.1.2'),
      ...stub('postgres', '2.0.0'),
      ...stub('mysql2', '99.0.0'),
      ...stub('pg', '6.0.0'),
    },
    before: `require('redis'); require('pg')`,
    handler: `for (const name of ['redis', 'redis', 'mysql2']) require(name).open(servers.redis.port)`,
  })
  expect(warnings).toEqual([
    expect.stringContaining('redis 3.1.2 is too old. Upgrade it to 4 or later'),
    expect.stringMatching(/mysql2: version 99.0.0 cannot be watched/),
  ])
})

const installPostgres3 = folder => {
  mkdirSync(join(folder, 'node_modules'))
  symlinkSync(join(root, 'node_modules/postgres-3'), join(folder, 'node_modules/postgres'))
}

test.each([
  ['imported', `(${imported('postgres')}).default`],
  ['required', required('postgres')],
])('postgres 3 is seen when %s', async (_, driver) => {
  const { records, warnings } = await runApp({
    prepare: installPostgres3,
    before: `const sql = ${driver}({ ...servers.postgres, max: 1 })`,
    handler: `
      await sql\`select \${'hush'}::text as \${sql('word')} \${sql\`limit \${1}\`}\`
      await sql.begin(inner => inner.savepoint(nested => nested.unsafe("select 'hush'")))
      for await (const _ of sql\`select generate_series(1, 3)\`.cursor());
      await sql\`wrong\`.catch(() => {})`,
    after: `
      const other = Fastify()
      await other.register(splittime, { timing: { explain: true, slowMs: 100 } })
      let resolve
      const begun = new Promise(given => (resolve = given))
      other.get('/holder', () => sql.begin(() => (resolve(), new Promise(done => setTimeout(done, 500, 'done')))))
      other.get('/waiter', () => sql\`select 1 as waiter\`)
      await Promise.all([other.inject('/holder'), begun.then(() => other.inject('/waiter'))])
      await other.close()`,
  })
  expect(counts(records[0])).toEqual({
    'select ?::text as "word" limit ?': 1,
    begin: 1,
    'savepoint ?': 1,
    'select ?': 1,
    commit: 1,
    'select generate_series(?)': 1,
    wrong: 1,
  })
  expect(records.find(record => record.path === '/waiter')).toMatchObject({
    cause: 'pool',
    heldBy: records.find(record => record.path === '/holder').reqId,
  })
  expect(warnings).toEqual([])
})

test.each([
  ['before splittime starts', load => ({ before: load })],
  ['after splittime starts', load => ({ handler: load })],
  [
    'before splittime starts, and instrumented again after',
    load => ({ before: load, handler: 'tracer.disable(); tracer.enable()' }),
  ],
])("OpenTelemetry gets one span for each of pg's queries when pg is loaded %s", async (_, place) => {
  const { before = '', handler = '' } = place(`require('pg')`)
  const { lines, records } = await runApp({
    before: `
      const { NodeTracerProvider, SimpleSpanProcessor, InMemorySpanExporter } = require('@opentelemetry/sdk-trace-node')
      const spans = new InMemorySpanExporter()
      new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] }).register()
      const tracer = new (require('@opentelemetry/instrumentation-pg').PgInstrumentation)()
      ${before}`,
    handler: `${handler}
      const client = await new (require('pg').Pool)(servers.postgres).connect()
      await client.query('select 1 as a')
      await new Promise(callback => client.query('select 1 as b', callback))
      await new Promise(callback => client.query({ text: 'select 1 as c', callback }))`,
    after: `say(spans.getFinishedSpans().map(span => span.attributes['db.query.text']?.at(-1) ?? span.name))`,
  })
  expect(lines.find(line => line.said).said).toEqual(['pg.connect', 'pg-pool.connect', 'a', 'b', 'c'])
  expect(counts(records[0])).toEqual({ 'select ? as a': 1, 'select ? as b': 1, 'select ? as c': 1 })
})

test('errors that nobody handles reach the process as they do without explain', async () => {
  const handler = `
    const attempts = {
      pool: () => pool.query('wrong'),
      client: async () => void (await pool.connect()).query('wrong'),
      mysql: () => mysql.query('wrong'),
      events: () => require('mysql2').createConnection(servers.mysql).query('wrong'),
      postgres: () => postgres\`wrong\`.execute(),
      transaction: () => postgres.begin(sql => sql\`wrong\`),
      ioredis: () => ioredis.call('wrong'),
      redis: () => redis.sendCommand(['wrong']),
    }
    for (const [name, attempt] of Object.entries(attempts)) {
      const heard = new Promise(resolve => {
        process.removeAllListeners('uncaughtException').on('uncaughtException', (error, how) => resolve([name, how, error.message]))
      })
      attempt()
      say(await heard)
    }`
  const [on, off] = await Promise.all(
    [true, false].map(async explain => {
      const { lines } = await runApp({ before: openAll(imported), handler, explain })
      return lines.flatMap(line => (line.said ? [line.said] : []))
    }),
  )
  expect(on).toHaveLength(8)
  expect(on).toEqual(off)
})

test.each(['esm', 'cjs'])(
  'bundled as %s, what publishes on a channel is seen, and the rest is a wait at its line',
  async format => {
    const { origin, host } = await startUpstream()
    const outfile = join(scratch(), format === 'esm' ? 'app.mjs' : 'app.cjs')
    const js =
      format === 'esm'
        ? "import { createRequire as make } from 'node:module'; const require = make(import.meta.url)"
        : ''
    const entryPoints = [join(root, 'test/fixtures/calls/bundled.js')]
    await build({
      entryPoints,
      outfile,
      format,
      banner: { js },
      bundle: true,
      sourcemap: true,
      platform: 'node',
      logLevel: 'error',
    })

    const { records, warnings } = await linesOf([outfile, JSON.stringify({ ...servers, origin })])
    for (const word of ['one', 'two', 'three']) {
      expect(counts(records.find(record => record.path === `/${word}`))).toEqual({
        [`GET ${host}/${word}`]: 1,
        [`select ? as mysql2_${word}`]: 1,
        [`select ? as postgres_${word}`]: 1,
        GET: 1,
      })
    }
    const source = readFileSync(entryPoints[0], 'utf8').split('\n')
    for (const [path, name, code] of [
      ['/slow/pg', 'hiddenPg', 'pg_sleep'],
      ['/slow/ioredis', 'hiddenIoredis', 'blpop'],
    ]) {
      const where = `${name} (test/fixtures/calls/bundled.js:${source.findIndex(line => line.includes(code)) + 1})`
      expect(records.findLast(record => record.path === path)).toMatchObject({ cause: 'wait', where })
    }
    expect(records.filter(record => record.path === '/pooled').map(counts)).toEqual([{}, {}])
    expect(warnings).toEqual([expect.stringContaining('Leave redis out of the bundle')])
  },
)
