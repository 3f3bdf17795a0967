import Fastify, { type FastifyInstance } from 'fastify'
import type { HandlerInterceptor, SplittimeOptions } from 'splittime'
import { AWAITS, type ContenderName } from './contenders.js'
import { asyncNoOp, syncNoOp } from './no-ops.js'
import { addAsyncLine, addExpressPeers, addFastifyMetrics, addPromster, withRequestId, withTracing } from './peers.js'
import { type ContenderSetup, STANDARD_PATH } from './protocol.js'
import { withRedisCalls } from './redis.js'
import { type Handler, onExpress, onFastify, type Service } from './service.js'
import type { TracingOptions } from './tracing.js'

type Interceptors = NonNullable<SplittimeOptions['interceptors']>

async function withSplittime(options: SplittimeOptions = {}, app = Fastify()): Promise<Service> {
  const { splittime } = await import('splittime')
  await app.register(splittime, options)
  return onFastify(app)
}

/** `count` includes the measured route. */
async function withRoutes(count: number, interceptors: Interceptors): Promise<Service> {
  const app = Fastify()
  const service = await withSplittime({ interceptors }, app)
  for (let index = 0; index < count - 1; index++) app.get(`/area${index % 100}/item${index}/:id`, () => ({ index }))
  return service
}

const many =
  (count: number, make: (name: string) => HandlerInterceptor): Interceptors =>
  registry => {
    for (let index = 0; index < count; index++) registry.addInterceptor(make(`NoOp${index}`))
  }

/** Only the last one applies to the measured path. */
const mapped =
  (count: number, { path = STANDARD_PATH }: ContenderSetup): Interceptors =>
  registry => {
    for (let index = 1; index < count; index++) {
      registry.addInterceptor(syncNoOp(`NoOp${index}`)).addPathPatterns(`/area${index}/**`)
    }
    registry.addInterceptor(syncNoOp('NoOp0')).addPathPatterns(`${/^\/[^/?]+/.exec(path) ?? ''}/**`)
  }

const chainOf = (interceptors?: Interceptors): Promise<Service> => withSplittime({ timing: false, interceptors })

async function withValue(): Promise<Service> {
  const { RequestValue, ValueInterceptor } = await import('splittime')
  const host = new RequestValue('none')
  const service = await withSplittime({
    interceptors(registry) {
      registry.addInterceptor(new ValueInterceptor(host, request => request.headers.host))
    },
  })
  const wrap =
    (handler: Handler): Handler =>
    id => {
      if (host.get() === 'none') throw new Error('the request value did not reach the handler')
      return handler(id)
    }
  return { ...service, wrap }
}

async function withOwn({ interceptors = '' }: ContenderSetup): Promise<Service> {
  const { loadInterceptors } = await import('../../src/tools/terminal/interceptors-module.js')
  return withSplittime({ interceptors: await loadInterceptors(interceptors) })
}

async function peer(app: FastifyInstance, ...parts: ((app: FastifyInstance) => Promise<void>)[]): Promise<Service> {
  for (const add of parts) await add(app)
  return onFastify(app)
}

/** The handler first awaits many async functions that do no I/O, so their whole cost is in the promises. */
function withAwaits(service: Service): Service {
  const increment = async (count: number): Promise<number> => count + 1
  return {
    ...service,
    wrap: handler => async id => {
      for (let count = 0; count < AWAITS; ) count = await increment(count)
      return handler(id)
    },
  }
}

async function withGraphql(service: Service, { postgresPort }: ContenderSetup): Promise<Service> {
  const { createStudentQuery } = await import('./graphql-app.js')
  const queryStudent = createStudentQuery(postgresPort)
  return {
    ...service,
    wrap: handler => id => queryStudent(Number(id ?? 1)).then(result => ({ ...result, ...handler(id) })),
  }
}

const traced = (options?: TracingOptions): Promise<Service> => withTracing(() => onFastify(Fastify()), options)

const EXPLAIN = { timing: { explain: true } }
const HISTOGRAM_ALONE = { routeMetrics: { enabled: { histogram: true, summary: false } } }

export const APPS: Record<ContenderName, (setup: ContenderSetup) => Promise<Service>> = {
  bare: () => peer(Fastify()),
  uuid: () => peer(withRequestId()),
  chain: () => chainOf(),
  'sync-1': () => chainOf(many(1, syncNoOp)),
  'sync-5': () => chainOf(many(5, syncNoOp)),
  'sync-20': () => chainOf(many(20, syncNoOp)),
  'async-1': () => chainOf(many(1, asyncNoOp)),
  'async-5': () => chainOf(many(5, asyncNoOp)),
  'async-20': () => chainOf(many(20, asyncNoOp)),
  'mapped-100': setup => chainOf(mapped(100, setup)),
  default: () => withSplittime(),
  'lines-all': () => withSplittime({ timing: { lines: 'all' } }),
  splits: () => withSplittime({ timing: { splits: 'all', serverTiming: true } }),
  values: withValue,
  'timed-20': () => withSplittime({ interceptors: many(20, syncNoOp) }),
  logger: () => withSplittime({}, Fastify({ logger: true })),
  'logger-quiet': () => withSplittime({ timing: { fastifyLines: false } }, Fastify({ logger: true })),
  explain: () => withSplittime(EXPLAIN),
  custom: withOwn,
  'routes-10': setup => withRoutes(10, mapped(1, setup)),
  'routes-1000': setup => withRoutes(1000, mapped(100, setup)),
  'fastify-metrics': () => peer(Fastify(), addFastifyMetrics),
  promster: () => peer(Fastify(), addPromster),
  tuned: () => peer(withRequestId(), addAsyncLine, app => addFastifyMetrics(app, HISTOGRAM_ALONE)),
  stock: () => peer(withRequestId({ logger: true }), addFastifyMetrics),
  otel: () => traced(),
  'otel-context': () => traced({ context: true }),
  awaits: async () => withAwaits(onFastify(Fastify())),
  'awaits-explain': async () => withAwaits(await withSplittime(EXPLAIN)),
  'awaits-otel': async () => withAwaits(await traced()),
  'awaits-otel-context': async () => withAwaits(await traced({ context: true })),
  realistic: setup => withGraphql(onFastify(Fastify()), setup),
  'realistic-explain': async setup => withGraphql(await withSplittime(EXPLAIN), setup),
  'realistic-otel': async setup => withGraphql(await traced(), setup),
  calls: async ({ redisPort }) => withRedisCalls(await withSplittime(), redisPort),
  'calls-explain': async ({ redisPort }) => withRedisCalls(await withSplittime(EXPLAIN), redisPort),
  express: () => onExpress(),
  'express-splittime': () => onExpress(async (_app, server) => (await import('splittime/node')).timeServer(server)),
  'express-peers': () => onExpress(addExpressPeers),
}
