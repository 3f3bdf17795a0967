// The time that `explain` adds to one call: finding its request, naming it and recording it. The drivers are fakes that
// answer at once, because a real round trip varies by more than the whole cost. Both sides run inside a request.
import { channel, tracingChannel } from 'node:diagnostics_channel'
import { EventEmitter } from 'node:events'
import { Agent, ClientRequest } from 'node:http'
import Fastify from 'fastify'
import { pino } from 'pino'
import { Hooks } from '../src/explain/calls/hooks.js'
import { watchIoredis } from '../src/explain/calls/ioredis.js'
import type { Package } from '../src/explain/calls/modules.js'
import { watchMysql2 } from '../src/explain/calls/mysql2.js'
import { watchPg, watchPgPool } from '../src/explain/calls/pg.js'
import { watchDispatch } from '../src/explain/calls/undici.js'
import { splittime } from '../src/index.js'
import { currentExchange, runIn } from '../src/wire/context.js'

const CALLS = 2000
const ROUNDS = 21
const SHORT = "select * from items where order_id = 12345 and state = 'open' order by id"
const LONG = `select ${Array.from({ length: 60 }, (_, n) => `"orders"."c${n}"`).join(', ')} from "orders" where "id" = `
const PATH = '/v1/users/12345/orders?page=2'
type Done = (error?: unknown) => void
const nothing = (): void => {}

/** One function for each kind of call, on fresh fake drivers. With `hooks`, the drivers are instrumented. */
function calls(hooks?: Hooks): Record<string, () => unknown> {
  const watch = (watcher: (hooks: Hooks, copy: Package) => void, files: Record<string, unknown>): void => {
    if (hooks)
      watcher(hooks, {
        name: '',
        version: '',
        folder: '',
        hasLoaded: () => true,
        exportsOf: file => files[file] as never,
      })
  }
  class Client {
    query(_text: string, done?: Done): unknown {
      return done ? done() : Promise.resolve()
    }
    connect(done: Done): void {
      done()
    }
    addCommand(command: EventEmitter & { onResult: Done }): void {
      command.onResult()
      command.emit('end')
    }
    sendCommand(command: { name: string; resolve: Done }): void {
      command.resolve()
    }
    dispatch({ method, origin, path }: Record<string, string>): void {
      const request = { method, origin, path }
      for (const each of undici) if (hooks) each.publish({ request })
    }
  }
  class Pool {
    idleCount = 1
    waitingCount = 0
    connect(done: Done): void {
      this._pulseQueue()
      done()
    }
    _pulseQueue(): void {}
    _release(): void {}
    getConnection(): void {}
    releaseConnection(): void {}
    sendCommand(): void {}
    exec(): void {}
  }
  const undici = ['request:create', 'client:sendHeaders', 'request:trailers'].map(name => channel(`undici:${name}`))
  watch(watchPg, { 'lib/index.js': { Client } })
  watch(watchPgPool, { 'index.js': Pool })
  watch(watchMysql2, { 'lib/connection.js': Client, 'lib/pool.js': Pool })
  watch(watchIoredis, {
    'built/index.js': { default: Client, Cluster: Client, Pipeline: Pool },
    'built/autoPipelining.js': {},
  })
  if (hooks) watchDispatch(hooks, Client.prototype)

  let id = 0
  const [client, pool] = [new Client(), new Pool()]
  // Nobody subscribes to the channels of the unwatched side.
  const postgres = tracingChannel(hooks ? 'postgres:query' : 'unwatched')
  const redis = tracingChannel(hooks ? 'node-redis:command' : 'unwatched')
  const agent = {
    protocol: 'http:',
    requests: {},
    sockets: {},
    freeSockets: {},
    options: {},
    maxSockets: 1,
    maxTotalSockets: 1,
    totalSocketCount: 0,
    getName: () => '',
    createSocket: nothing,
    addRequest: hooks ? addRequest() : plainAddRequest,
  }
  return {
    undici: () => client.dispatch({ method: 'GET', origin: 'https://api.example.com', path: PATH }),
    // From Node 22 a channel announces every request, so the unwatched ones must run outside any request.
    'node:http': () =>
      runIn(hooks && currentExchange(), () => {
        const request = new ClientRequest({ host: 'api.example.com', path: PATH, agent: agent as unknown as Agent })
        for (const event of ['socket', 'finish', 'close']) request.emit(event)
      }),
    pg: () => client.query(SHORT),
    'pg, through its pool': () => pool.connect(() => client.query(SHORT, nothing)),
    // An ORM builds its text afresh each time.
    'pg, the same 1 kB': () => client.query([LONG, '$1'].join('')),
    'pg, a new 1 kB each time': () => client.query([LONG, id++].join('')),
    postgres: () => {
      const query = { query: SHORT, connection: 1 }
      postgres.traceSync(nothing, query)
      postgres.asyncStart.publish(query)
    },
    mysql2: () => client.addCommand(Object.assign(new EventEmitter(), { sql: SHORT, onResult: nothing })),
    ioredis: () => client.sendCommand({ name: 'get', resolve: nothing }),
    redis: () => redis.tracePromise(async () => {}, { command: 'GET' }),
  }
}

const addRequest = (): unknown => Reflect.get(Agent.prototype, 'addRequest')
const plainAddRequest = addRequest()

const app = Fastify()
// Each round blocks the event loop, and the lines about those stalls would bury the results.
await app.register(splittime, { timing: { explain: true, lines: 'none', logger: pino({ level: 'silent' }) } })
let call: () => unknown = nothing
app.get('/', async () => {
  const start = performance.now()
  for (let made = 0; made < CALLS; made++) await call()
  return ((performance.now() - start) * 1000) / CALLS
})
await app.ready()

async function microseconds(next: () => unknown): Promise<number> {
  call = next
  return (await app.inject('/')).json()
}

const [watched, plain] = [calls(new Hooks()), calls()]
console.log(`Node ${process.version}: µs added to a call, median (quartiles) of ${ROUNDS} rounds of ${CALLS}`)
for (const name of Object.keys(watched)) {
  const added: number[] = []
  for (let round = 0; round < ROUNDS; round++) {
    added.push((await microseconds(watched[name] ?? nothing)) - (await microseconds(plain[name] ?? nothing)))
  }
  const [low, median, high] = [0.25, 0.5, 0.75].map(at =>
    added.sort((a, b) => a - b)[Math.floor(at * ROUNDS)]?.toFixed(1),
  )
  console.log(`${name.padEnd(26)}${median} (${low} to ${high})`)
}
await app.close()
