import type { TLSSocket } from 'node:tls'
import type { FastifyInstance } from 'fastify'
import { Registry } from 'prom-client'
import type { Chain } from '../chain/chain.js'
import type { Entry } from '../chain/registry.js'
import { Log } from '../log/log.js'
import { serveMetrics } from '../metrics/endpoint.js'
import { DEFAULT_BUCKETS, HttpMetrics } from '../metrics/http-metrics.js'
import { addProcessMetrics } from '../metrics/process-metrics.js'
import { badOption } from '../options.js'
import type { TimingOptions } from './options.js'
import { RequestIds } from './request-id.js'
import { RouteTiming, type Settings, Timing } from './timing.js'
import { harmless } from './user-code.js'

const defaultRegistries = new WeakMap<Chain, Registry>()

function defaultRegistry(chain: Chain): Registry {
  const registry = defaultRegistries.get(chain) ?? new Registry()
  defaultRegistries.set(chain, registry)
  return registry
}

/** Connects one LogInterceptor to the app: its IDs, its metrics, and the requests that reach no route. */
export function setUp(scope: FastifyInstance, chain: Chain, entry: Entry, options: TimingOptions): Settings {
  const {
    registry = defaultRegistry(chain),
    metricsPath = '/metrics',
    metricsPort,
    metricsHost,
    serverTiming,
  } = options
  if (metricsPort === undefined ? metricsHost !== undefined : metricsPath === false) {
    throw badOption('timing.metricsHost needs a metricsPort, and metricsPort a metricsPath that is not false')
  }
  const log = new Log(scope, options.logger)
  const metrics = HttpMetrics.in(registry, options.buckets ?? DEFAULT_BUCKETS, options.maxSeries ?? 10_000)
  const predicate = serverTiming === true ? () => true : serverTiming || undefined
  const settings: Settings = {
    log,
    metrics,
    ids: new RequestIds(scope, options.requestId ?? {}, log),
    rules: chain.fastify.rules,
    lines: options.lines ?? 'completed',
    slowMs: options.slowMs ?? 1000,
    sample: options.sample ?? 1,
    allSplits: options.splits === 'all',
    wantsServerTiming: predicate && harmless('timing.serverTiming', predicate, log, () => undefined),
  }

  // Fastify asks for the ID before any hook, so even its own first line has it.
  scope.setGenReqId(settings.ids.of)

  const unrouted = new RouteTiming(settings)
  chain.listen(scope, entry, {
    unrouted: exchange =>
      new Timing(exchange, unrouted, (exchange.req.socket as TLSSocket | undefined)?.encrypted === true),
    clientError: code => metrics.countClientError(code),
  })

  if (metricsPath !== false) {
    serveMetrics(scope, { registry, path: metricsPath, port: metricsPort, host: metricsHost ?? '127.0.0.1' }, log)
  }
  if (options.processMetrics !== false) {
    // Late, so that an app which collects them itself gets there first.
    scope.addHook('onReady', done => {
      addProcessMetrics(registry)
      done()
    })
  }
  return settings
}
