// PromQL for how much each series rose in a window, with the events that increase() misses.
//
// A series appears with its first event, so its first sample is already 1, or 100, and increase() sees only the steps
// after that. The sample may also be an old total, as when Prometheus has just found the target. What tells the two
// apart is an earlier good scrape of the same target that lacked the series. A failed scrape, or a Prometheus that was
// down, is no such scrape.

/** Every good scrape of a splittime process has this, from its start. No other service exports it. */
export const ALWAYS_EXPORTED = 'splittime_log_dropped_total'

const TARGET = '(job, instance)'

export interface Counted {
  /** A selector of counters, or of a histogram's buckets, sum or count. */
  series: string
  /** For buckets: one series for each label set. It comes and goes with them, and is far cheaper to read. */
  marker?: string
  /** Matchers that `series` has on its target's labels, in braces, if any. */
  targets?: string
  window: string
  /**
   * The step of a subquery that also remembers the burst of a target that was found, and then restarted, within one
   * window. It holds window / step points of each marker in memory.
   */
  step?: string
}

const indent = (expr: string): string => expr.replace(/^/gm, '  ')
const parens = (...lines: string[]): string => `(\n${indent(lines.join('\n'))}\n)`

/** The label sets whose totals were all counted within the window. */
function fresh({ series, marker = series, targets = '', window, step }: Counted): { born: string; renewed: string } {
  const scrapes = ALWAYS_EXPORTED + targets
  // Absent under node:cluster and without process metrics. A restart then shows only by the series that it drops.
  const started = `process_start_time_seconds${targets}`
  const restarts = `changes(${started}[${window}])`
  // A target whose labels changed has two series of scrapes. Each comparison takes the one that proves less.
  const against = (pick: 'min' | 'max', expr: string): string =>
    `on ${TARGET} group_left () ${pick} by ${TARGET} (${expr})`
  const firstSeen = (selector: string): string =>
    `min_over_time((time() * present_over_time(${selector}[${step}]))[${window}:${step}])`

  const missedByAScrape = `count_over_time(${marker}[${window}])
< ${against('min', `count_over_time(${scrapes}[${window}])`)}`
  // A series that a restart dropped is missed by scrapes too, and holds an old total. So the scrape that missed it must
  // be known to have come first.
  const cameLater = [
    missedByAScrape,
    `and on ${TARGET} (${scrapes} offset ${window} or ${restarts} == 0)`,
    ...(step === undefined ? [] : [`or ${firstSeen(marker)}`, `> ${against('max', firstSeen(scrapes))}`]),
  ]
  const inLastScrape = `timestamp(${marker}) == ${against('max', `timestamp(${scrapes})`)}`

  return {
    born: parens(`${parens(...cameLater)} unless ${marker} offset ${window}`),
    renewed: parens(
      inLastScrape,
      `and ${parens(missedByAScrape, `or ${marker} and on ${TARGET} ${restarts} > 0`)}`,
      // With no restart, a sample that a remote store lost must not pass for one.
      `unless on ${TARGET} (${restarts} == 0 unless ${started} != ${started} offset ${window})`,
    ),
  }
}

/**
 * A series born in the window counted all of its highest value in it, and one that a restart renewed all of its present
 * value. Either can be less than increase(), which also sees what came before the restart, so the larger is taken.
 */
export function increase(counted: Counted): string {
  const { series, window } = counted
  const { born, renewed } = fresh(counted)
  const whole = [
    `max_over_time(${series}[${window}]) and ignoring (le) ${born}`,
    `or ${series} and ignoring (le) ${renewed}`,
  ]
  // The label keeps the two readings apart until max() has chosen.
  const marked = `label_replace${parens(`${whole.join('\n')},`, '"splittime_whole", "true", "", ""')}`
  return `max without (splittime_whole) ${parens(marked, `or increase(${series}[${window}])`)}`
}

/** The same for native histograms, which have no order for max(). Where increase() sees a reset, it is the better one. */
export function nativeIncrease(counted: Counted): string {
  const { series, window } = counted
  const { born, renewed } = fresh(counted)
  const last = `last_over_time(${series}[${window}])`
  return parens(
    // In Prometheus 2.42 last_over_time() turns a histogram into 0, which histogram_count() leaves out.
    `(${series} or ${last} and histogram_count(${last})) and (${born} or ${renewed})`,
    `unless resets(${series}[${window}]) > 0`,
    `or increase(${series}[${window}])`,
  )
}
