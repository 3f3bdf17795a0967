import type { FastifyInstance, FastifyPluginAsync } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import type { InterceptorRegistry } from '../chain/contract.js'
import { ChainRegistry } from '../chain/registry.js'
import { flushLines } from '../log/log.js'
import { aFunction, badOption, checkOptions, isObject } from '../options.js'
import { DEFAULT_SECRET_PARAMS, Secrets } from '../timing/secrets.js'
import { chainLogOf, logFor } from './app-log.js'
import { middlewareWarnings } from './bypassed-guards.js'
import { Chain } from './chain.js'
import { kAttach, LogInterceptor } from './log-interceptor.js'
import { missedRouteWarnings } from './missed-routes.js'
import { checkTiming, type TimingOptions } from './options.js'
import { addSplit } from './split.js'

export interface SplittimeOptions {
  /** Options for the LogInterceptor that goes first on all paths, or `false` for none. */
  timing?: TimingOptions | false
  /** Adds your interceptors. It may be async. */
  interceptors?(registry: InterceptorRegistry): unknown
}

async function plugin(scope: FastifyInstance, options: SplittimeOptions): Promise<void> {
  // Fastify handles these three options for every plugin.
  const { prefix: _prefix, logLevel: _level, logSerializers: _serializers, ...own } = options as Record<string, unknown>
  checkOptions('options', own, {
    timing: ['an object or false', value => value === false || isObject(value)],
    interceptors: aFunction,
  })
  const timing = options.timing || {}
  checkTiming(timing)

  const chain = Chain.of(scope)
  const registry = new ChainRegistry(chain.fastify.rules)
  await options.interceptors?.(registry)
  if (options.timing !== false && !registry.entries.some(entry => entry.observes)) {
    const timedAlready = chain.covering(scope).some(({ entries }) => entries.some(entry => entry.rank === -Infinity))
    if (!timedAlready) registry.addInterceptor(new LogInterceptor()).rank = -Infinity
    else if (options.timing)
      throw badOption('an earlier registration already times these routes. Give timing to that one alone')
  }
  const entries = registry.close()

  const logs = entries.flatMap(entry =>
    entry.interceptor instanceof LogInterceptor ? entry.interceptor[kAttach](scope, chain, entry, timing) : [],
  )
  const log = logs[0] ?? logFor(scope, timing.logger)
  const chainLog = chainLogOf(log, new Secrets(timing.secretParams ?? DEFAULT_SECRET_PARAMS, chain.fastify.rules))
  chain.add(scope, entries, chainLog)
  addSplit(scope)

  scope.addHook('onReady', done => {
    const missed = entries.flatMap(entry => missedRouteWarnings(scope, entry, chain.fastify.rules))
    for (const warning of [...missed, ...middlewareWarnings(scope, chain)]) chainLog.warn(warning)
    done()
  })
  scope.addHook('onClose', async () => {
    await chain.settled()
    await flushLines()
  })
}

/**
 * Request IDs, timing logs, histograms at `GET /metrics`, and a chain for your own interceptors.
 *
 * @example await app.register(splittime)
 */
export const splittime: FastifyPluginAsync<SplittimeOptions> = fastifyPlugin(plugin, {
  name: 'splittime',
  fastify: '5.x',
})
