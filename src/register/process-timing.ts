import type { AddressInfo, Server } from 'node:net'
import { isMainThread } from 'node:worker_threads'
import { Explainer } from '../explain/explainer.js'
import { flushLinesSync, Log } from '../log/log.js'
import { logToFile, warnOnStandardError } from '../log/own-log.js'
import { handleEvent, interceptEvents } from '../node/events.js'
import { Lifecycle } from '../node/lifecycle.js'
import { canMaskEarly, type TimingOptions } from '../node/options.js'
import { PATH_RULES } from '../node/path.js'
import { RouteTable } from '../node/route-table.js'
import { setUp } from '../timing/set-up.js'
import { watchServer } from '../wire/servers.js'
import { AttachedDispatcher } from './attached-dispatcher.js'
import { reportToRun } from './run-status.js'
import { flushOnSigterm } from './sigterm.js'
import type { RegisterVariables } from './variables.js'

/** The default of `splittime run`. On a laptop, requests are expected to be quicker than in production. */
const RUN_SLOW_MS = 100

/** The variables win over the config file. */
function resolveOptions(variables: RegisterVariables, config: TimingOptions<never>): TimingOptions<never> {
  const metricsPort = variables.metricsPort ?? config.metricsPort
  if (metricsPort === undefined && config.metricsPath) {
    warnOnStandardError(
      "metricsPath is ignored: metrics are never served on the app's port. Set SPLITTIME_METRICS_PORT",
    )
  }
  const metrics =
    metricsPort === undefined
      ? { metricsPath: false as const, processMetrics: config.registry !== undefined && config.processMetrics }
      : { metricsPort }
  return {
    ...config,
    ...metrics,
    logger: variables.log === undefined ? config.logger : undefined,
    slowMs: variables.slowMs ?? config.slowMs ?? (variables.runStatus === undefined ? undefined : RUN_SLOW_MS),
  }
}

/** Starts each part at once and on its own: the app is already serving, and must go on if a part fails. */
class ProcessLifecycle extends Lifecycle {
  override onReady(work: () => void | Promise<void>): void {
    super.onReady(() => {
      new Promise(resolve => resolve(work())).catch(error => {
        const message = String(error.message).replace(/^splittime: /, '')
        warnOnStandardError(message.replace('timing.metricsPort', 'SPLITTIME_METRICS_PORT'))
      })
    })
  }
}

/** Times all the servers of this process or worker thread, with one log and one set of metrics. */
export class ProcessTiming {
  readonly #lifecycle = new ProcessLifecycle(this)
  readonly #listening = new Set<Server>()
  readonly #variables: RegisterVariables
  readonly #metricsPort: number | undefined
  readonly #routes: RouteTable
  readonly #policy: { canMaskEarly: boolean; guessesRoutes: true; writesAtOnce: boolean }

  constructor(variables: RegisterVariables, config: TimingOptions<never>) {
    const options = resolveOptions(variables, config)
    if (variables.log !== undefined) logToFile(variables.log)
    this.#variables = variables
    this.#metricsPort = options.metricsPort
    const log = new Log(options.logger)
    const settings = setUp(this.#lifecycle, log, PATH_RULES, { ...options, explain: false })
    // `setUp` would start it a little later, but the first request may be here already. It runs until the process ends.
    if (options.explain !== false) {
      settings.explainer = new Explainer(
        log,
        settings.metrics,
        typeof options.slowMs === 'function' ? 0 : settings.slowMs,
      )
    }
    this.#routes = new RouteTable(settings, options.templates)
    // Ctrl-C ends an app under `run` without notice, and so does the end of the process for a worker thread.
    const writesAtOnce = variables.runStatus !== undefined || !isMainThread
    this.#policy = { canMaskEarly: canMaskEarly(options), guessesRoutes: true, writesAtOnce }
    if (isMainThread) flushOnSigterm(() => this.#onSigterm())
  }

  add(server: Server): void {
    if (this.#metricsPort === (server.address() as AddressInfo | null)?.port && this.#metricsPort !== undefined) {
      throw new Error(`SPLITTIME_METRICS_PORT: the app itself listens on ${this.#metricsPort}. Choose another port`)
    }
    const dispatcher = new AttachedDispatcher(server, this.#routes, this.#policy)
    interceptEvents(server, (emit, args) => {
      if (args[0] === 'listening') this.#onListening(server)
      else if (args[0] === 'close') this.#onClose(server)
      return dispatcher.isTimedByApp(args[2]) ? emit(args) : handleEvent(dispatcher, emit, args)
    })
    watchServer(server, dispatcher, false)
    dispatcher.frameworks.detect()
    this.#onListening(server)
    reportToRun(this.#variables.runStatus, 'timed')
  }

  #onListening(server: Server): void {
    this.#listening.add(server)
    this.#lifecycle.start()
  }

  #onClose(server: Server): void {
    this.#listening.delete(server)
    if (this.#listening.size > 0) return
    this.#lifecycle.stop().catch(error => this.#routes.settings.log.fault('The timing could not be stopped', error))
  }

  #onSigterm(): void {
    // The app may raise the signal again when it has finished its requests.
    this.#policy.writesAtOnce = true
    flushLinesSync()
    this.#routes.settings.log.flushNow()
  }
}
