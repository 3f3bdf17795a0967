import type { Explainer } from '../explain/explainer.js'
import { droppedLines, type Log } from '../log/log.js'
import type { App } from '../metrics/app.js'
import type { HttpMetrics } from '../metrics/http-metrics.js'
import { setUpMetrics } from '../metrics/set-up.js'
import { type GuardedCallback, guardCallback } from './guard-callback.js'
import type { TimingOptions } from './options.js'
import { RequestIds } from './request-id.js'
import { isFunctionRuntime } from './runtime.js'
import { DEFAULT_SECRET_PARAMS, Secrets } from './secrets.js'
import { openTelemetryTest } from './trace-id.js'
import { UserCallbacks } from './user-callbacks.js'

/** The timing options, resolved for one app. */
export interface Settings {
  log: Log
  metrics: HttpMetrics
  ids: RequestIds
  secrets: Secrets
  userCallbacks: UserCallbacks | undefined
  hasOpenTelemetry(): boolean
  /** There once the app is ready. */
  explainer: Explainer | undefined
  /** Whether each record must be written before the response's sender goes on. */
  urgent: boolean
  lines: 'completed' | 'all' | 'none'
  slowMs: number
  sample: number
  allSplits: boolean
  wantsServerTiming: GuardedCallback<object, boolean> | undefined
}

/** Makes what all of an app's timed requests share, and serves its metrics. */
export function setUp(app: App, log: Log, rules: { semicolonEndsPath: boolean }, given: TimingOptions): Settings {
  const options = given as TimingOptions<object>
  const { serverTiming } = options
  const predicate = serverTiming === true ? () => true : serverTiming || undefined
  const settings: Settings = {
    log,
    metrics: setUpMetrics(app, options, log, droppedLines, Object.keys(options.labels ?? {})),
    ids: new RequestIds(options.requestId ?? {}, log),
    secrets: new Secrets(options.secretParams ?? DEFAULT_SECRET_PARAMS, rules),
    userCallbacks: UserCallbacks.of(options, log),
    explainer: undefined,
    hasOpenTelemetry: openTelemetryTest(),
    urgent: isFunctionRuntime(),
    lines: options.lines ?? 'completed',
    slowMs: typeof options.slowMs === 'number' ? options.slowMs : 1000,
    sample: options.sample ?? 1,
    allSplits: options.splits === 'all',
    wantsServerTiming: predicate && guardCallback('timing.serverTiming', predicate, log, () => undefined),
  }
  if (options.explain) {
    app.onReady(async () => {
      const { Explainer } = await import('../explain/explainer.js')
      settings.explainer = new Explainer(
        log,
        settings.metrics,
        typeof options.slowMs === 'function' ? 0 : settings.slowMs,
      )
    })
    app.onClose(() => settings.explainer?.stop())
  }
  return settings
}
