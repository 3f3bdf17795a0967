import Fastify, { type FastifyInstance } from 'fastify'
import type { HandlerInterceptor, SplittimeOptions } from 'splittime'
import type { ContenderName } from './contenders.js'
import { asyncNoOp, syncNoOp } from './no-ops.js'
import { addAsyncLine, addFastifyMetrics, addPromster, withRequestId } from './peers.js'
import { type Setup, STANDARD_PATH } from './protocol.js'

/** A contender's app, still without the measured route. */
interface App {
  app: FastifyInstance
  /** Called by the handler, for a contender whose cost is partly there. */
  inHandler?(): unknown
}

type Interceptors = NonNullable<SplittimeOptions['interceptors']>

async function withSplittime(options: SplittimeOptions = {}, otherRoutes = 0): Promise<App> {
  const { splittime } = await import('splittime')
  const app = Fastify()
  await app.register(splittime, options)
  for (let index = 0; index < otherRoutes; index++) app.get(`/area${index % 100}/item${index}/:id`, () => ({ index }))
  return { app }
}

const many =
  (count: number, make: (name: string) => HandlerInterceptor): Interceptors =>
  registry => {
    for (let index = 0; index < count; index++) registry.addInterceptor(make(`NoOp${index}`))
  }

/** Only the last one applies to the measured path. */
const mapped =
  (count: number, { path = STANDARD_PATH }: Setup): Interceptors =>
  registry => {
    for (let index = 1; index < count; index++) {
      registry.addInterceptor(syncNoOp(`NoOp${index}`)).addPathPatterns(`/area${index}/**`)
    }
    registry.addInterceptor(syncNoOp('NoOp0')).addPathPatterns(`${/^\/[^/?]+/.exec(path) ?? ''}/**`)
  }

const chainOf = (interceptors?: Interceptors): Promise<App> => withSplittime({ timing: false, interceptors })

async function withValue(): Promise<App> {
  const { RequestValue, ValueInterceptor } = await import('splittime')
  const host = new RequestValue('none')
  const { app } = await withSplittime({
    interceptors(registry) {
      registry.addInterceptor(new ValueInterceptor(host, request => request.headers.host))
    },
  })
  const inHandler = (): void => {
    if (host.get() === 'none') throw new Error('the request value did not reach the handler')
  }
  return { app, inHandler }
}

async function withOwn({ interceptors = '' }: Setup): Promise<App> {
  const { loadInterceptors } = await import('../../src/tools/terminal/interceptors-module.js')
  return withSplittime({ interceptors: await loadInterceptors(interceptors) })
}

async function peer(app: FastifyInstance, ...parts: ((app: FastifyInstance) => Promise<void>)[]): Promise<App> {
  for (const add of parts) await add(app)
  return { app }
}

const HISTOGRAM_ALONE = { routeMetrics: { enabled: { histogram: true, summary: false } } }

export const APPS: Record<ContenderName, (setup: Setup) => Promise<App>> = {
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
  custom: withOwn,
  'routes-10': setup => withSplittime({ interceptors: mapped(1, setup) }, 9),
  'routes-1000': setup => withSplittime({ interceptors: mapped(100, setup) }, 999),
  'fastify-metrics': () => peer(Fastify(), addFastifyMetrics),
  promster: () => peer(Fastify(), addPromster),
  tuned: () => peer(withRequestId(), addAsyncLine, app => addFastifyMetrics(app, HISTOGRAM_ALONE)),
  stock: () => peer(withRequestId({ logger: true }), addFastifyMetrics),
}
