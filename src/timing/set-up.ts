import { droppedLines, type Log } from '../log/log.js'
import type { App } from '../metrics/app.js'
import type { HttpMetrics } from '../metrics/http-metrics.js'
import { setUpMetrics } from '../metrics/set-up.js'
import type { TimingOptions } from './options.js'
import { RequestIds } from './request-id.js'
import { harmless } from './user-code.js'

/** The timing options, resolved for one app. */
export interface Settings {
  log: Log
  metrics: HttpMetrics
  ids: RequestIds
  rules: { semicolonEndsPath: boolean }
  lines: 'completed' | 'all' | 'none'
  slowMs: number
  sample: number
  allSplits: boolean
  wantsServerTiming: ((request: object) => boolean | undefined) | undefined
}

/** Makes what all of an app's timed requests share, and serves its metrics. */
export function setUp(app: App, log: Log, rules: Settings['rules'], given: TimingOptions): Settings {
  const options = given as TimingOptions<object>
  const { serverTiming } = options
  const predicate = serverTiming === true ? () => true : serverTiming || undefined
  return {
    log,
    metrics: setUpMetrics(app, options, log, droppedLines),
    ids: new RequestIds(options.requestId ?? {}, log),
    rules,
    lines: options.lines ?? 'completed',
    slowMs: options.slowMs ?? 1000,
    sample: options.sample ?? 1,
    allSplits: options.splits === 'all',
    wantsServerTiming: predicate && harmless('timing.serverTiming', predicate, log, () => undefined),
  }
}
