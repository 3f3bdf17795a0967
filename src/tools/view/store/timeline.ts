import type { RecordEntry } from '../../logs/entry.js'
import { Row } from '../../logs/summary/rows.js'
import { type Figures, figuresOf } from '../../logs/summary/summary.js'

const MAX_STEPS = 100
const BANDS_PER_DECADE = 5
/** Each is a multiple of the one before, so that steps merge exactly. After a day they double. */
const STEP_SECONDS = [1, 5, 10, 30, 60, 300, 600, 1800, 3600, 10_800, 21_600, 43_200, 86_400]

/** The requests that ended in one step of time. */
export interface ChartPoint extends Figures {
  /** Their durations, as `[fromMs, toMs, count]`. */
  heat: [number, number, number][]
}

export interface Series {
  /** When the first step begins. */
  from: number
  stepMs: number
  /** A quiet step is `null`. */
  steps: (ChartPoint | null)[]
}

const short = (value: number): number => Number(value.toPrecision(4))

function describe(row: Row): ChartPoint {
  const bands = new Map<number, number>()
  for (const { from, to, count } of row.durations.bins()) {
    const band = Math.floor(Math.log10(Math.sqrt(from * to)) * BANDS_PER_DECADE)
    bands.set(band, (bands.get(band) ?? 0) + count)
  }
  const edge = (band: number): number => short(10 ** (band / BANDS_PER_DECADE))
  return { ...figuresOf(row), heat: [...bands].map(([band, count]) => [edge(band), edge(band + 1), short(count)]) }
}

/** Figures over time, in steps that widen as the log gets longer. */
export class Timeline {
  #stepMs = 1000
  #rows = new Map<number, Row>()
  #from = Infinity
  #to = -Infinity

  /** Extends the timeline to a moment. To do so before adding records saves merging steps later. */
  cover(time: number): void {
    this.#from = Math.min(this.#from, time)
    this.#to = Math.max(this.#to, time)
    const wanted = (this.#to - this.#from) / MAX_STEPS
    if (wanted <= this.#stepMs) return
    const [rows, stepMs] = [this.#rows, this.#stepMs]
    while (this.#stepMs < wanted) {
      this.#stepMs = 1000 * (STEP_SECONDS.find(seconds => seconds * 1000 > this.#stepMs) ?? this.#stepMs / 500)
    }
    this.#rows = new Map()
    for (const [index, row] of rows) this.#rowAt(index * stepMs).merge(row)
  }

  add(record: RecordEntry): void {
    if (record.time === undefined) return
    this.cover(record.time)
    this.#rowAt(record.time).add(record)
  }

  series(): Series {
    const stepMs = this.#stepMs
    if (this.#rows.size === 0) return { from: 0, stepMs, steps: [] }
    const first = Math.floor(this.#from / stepMs)
    const steps = Array.from({ length: Math.floor(this.#to / stepMs) - first + 1 }, (_, index) => {
      const row = this.#rows.get(first + index)
      return row ? describe(row) : null
    })
    return { from: first * stepMs, stepMs, steps }
  }

  #rowAt(time: number): Row {
    const index = Math.floor(time / this.#stepMs)
    let row = this.#rows.get(index)
    if (row === undefined) {
      row = new Row('*', '*')
      this.#rows.set(index, row)
    }
    return row
  }
}
