// Each kind of slow request, on real libraries and servers. SHOW_ALL=1 prints every verdict.
import { join } from 'node:path'
import grpc from '@grpc/grpc-js'
import { expect, onTestFinished, test } from 'vitest'
import { startDatabases } from '../../support/databases.js'
import { runCases, summary } from '../../support/line-cases.js'
import { root, start } from '../../support/processes.js'
import { slowService } from '../../support/slowness.js'

const APP = join(root, 'test/fixtures/explain/slow-app.js')

const CASES = [
  ['backOff', 'wait', { detail: 'a timer' }],
  ['returnedTimer', 'wait'],
  ['callbackTimer', 'wait', { detail: 'a timer' }],
  ['leftBehind', 'wait'],
  ['sideBySide', 'wait'],
  ['lock', 'wait', { beside: 'holdLock' }],
  ['ownQueue', 'wait', { beside: 'drainQueue' }],
  ['limited', 'wait', { beside: 'holdLimit', detail: 'p-limit' }],
  ['sharedRefresh', 'wait', { beside: 'sharedRefresh' }],
  ['batch', 'wait', { beside: 'batch' }],
  ['child', 'wait', { detail: 'a child process' }],
  ['workerPool', 'wait', { detail: 'piscina' }],
  ['hashing', 'wait', { detail: 'hashing' }],
  ['compression', 'wait', { detail: 'compression' }],
  ['smallFiles', 'wait'],
  ['rpc', 'wait'],
  ['ormPool', 'wait', { beside: 'holdOrmPool' }],
  ['timerInFullLoop', 'wait', { beside: 'fillLoop' }],

  ['fetch', 'call', { line: 'ask' }],
  ...['pg', 'knex', 'drizzle', 'sequelize', 'mysql', 'redis', 'callbackQuery'].map(route => [route, 'call']),

  ['oneByOne', 'repeated', { detail: '30 ×' }],
  ['allAtOnce', 'repeated', { detail: '60 ×' }],
  ['resolvers', 'repeated', { line: 'resolver' }],
  ['builders', 'repeated', { line: 'builder' }],
  ['withWorkBetween', 'repeated', { detail: '100 ×' }],
  ['oneSlowAmongQuick', 'call'],

  ['behindTransaction', 'pool', { beside: 'transaction', holder: 'transaction', detail: 'GET /transaction' }],
  ['behindKnexTransaction', 'pool', { beside: 'knexTransaction', holder: 'knexTransaction' }],
  ['behindLeak', 'pool', { beside: 'leak', holder: 'leak', detail: 'GET /leak' }],
  ['fileBehindHashing', 'pool', { beside: 'hashMany', holder: 'hashMany', detail: 'thread pool, full of hashing' }],
  ['lookUpBehindHashing', 'pool', { beside: 'hashMany', holder: 'hashMany', detail: 'thread pool' }],

  ['ownLoop', 'cpu', { line: 'render' }],
  ['shortPieces', 'cpu', { line: 'render' }],
  ...['inLibrary', 'inAsyncLibrary', 'nativeAtTheEnd', 'hugeResult'].map(route => [route, 'cpu']),
  ['page', 'busy', { copies: 30, line: 'render' }],
  ['behindStall', 'blocked', { after: 'ownLoop', line: 'render', detail: 'GET /ownLoop' }],
]

/** Answers after as many milliseconds as it is sent. */
async function startRpcServer() {
  const server = new grpc.Server()
  const get = ({ request }, answer) => setTimeout(answer, Number(request), null, 'ok')
  server.register('/shop.Stock/Get', get, Buffer.from, String, 'unary')
  onTestFinished(() => server.forceShutdown())
  const credentials = grpc.ServerCredentials.createInsecure()
  return `127.0.0.1:${await new Promise(resolve => server.bindAsync('127.0.0.1:0', credentials, (_, port) => resolve(port)))}`
}

test('95% of slow requests get the right cause and line', async () => {
  const { stop, ...databases } = await startDatabases()
  const settings = { ...databases, upstream: `http://${await slowService()}`, grpcAddress: await startRpcServer() }
  const service = start(process.execPath, [APP, JSON.stringify(settings)])
  service.child.setMaxListeners(0)
  onTestFinished(() => service.stop('SIGKILL').then(stop))
  const [, url] = await service.until(/listening on (\S+)/)
  expect(await (await fetch(`${url}/warm`)).text()).toBe('ok')

  const results = await runCases(service, url, APP, CASES)
  console.log(summary(results))
  expect(results.filter(({ isRight }) => isRight).length / results.length).toBeGreaterThanOrEqual(0.95)
  for (const { record } of results.filter(({ record }) => record.profile)) {
    const { profile, completedMs } = record
    expect(profile).toEqual(profile.toSorted((a, b) => b.ms - a.ms))
    expect(profile.reduce((sum, { ms }) => sum + ms, 0)).toBeLessThan(completedMs + 0.1)
    expect(JSON.stringify(profile).length).toBeLessThan(4096)
  }
})
