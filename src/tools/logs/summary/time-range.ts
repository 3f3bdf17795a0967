const DAY_MS = 86_400_000
const MAX_DAYS = 10_000
/** Records are strays if they are few, and this many times further from the rest than the rest is long. */
const STRAY_DISTANCE = 10
const FEW = { records: 3, share: 0.001 }

interface Day {
  from: number
  to: number
  records: number
}

/** The time that a log covers. `from` is later than `to` if it has no dated record. */
export interface Period {
  from: number
  to: number
  /** Records that are dated far outside it, as by a wrong clock. */
  strays: number
}

/** Finds the period of a log, without letting a few records with a wrong date stretch it. */
export class TimeRange {
  readonly #days = new Map<number, Day>()
  #latest: Day = { from: Infinity, to: -Infinity, records: 0 }
  #latestKey = Number.NaN

  add(time: number): void {
    const key = Math.floor(time / DAY_MS)
    if (key !== this.#latestKey && (this.#days.has(key) || this.#days.size < MAX_DAYS)) {
      this.#latest = this.#days.get(key) ?? { from: time, to: time, records: 0 }
      this.#latestKey = key
      this.#days.set(key, this.#latest)
    }
    const day = this.#latest
    day.records++
    if (time < day.from) day.from = time
    if (time > day.to) day.to = time
  }

  period(): Period {
    const days = [...this.#days.values()].sort((a, b) => a.from - b.from)
    const count = (some: Day[]): number => some.reduce((sum, day) => sum + day.records, 0)
    const records = count(days)
    const allowed = Math.min(Math.max(FEW.records, records * FEW.share), (records - 1) / 2)

    // Start from the day of the median record, and take in the nearer neighbour until only strays are left.
    let first = 0
    for (let before = days[0]?.records ?? 0; before < records / 2; before += days[first]?.records ?? 0) first++
    let last = first
    let { from, to, records: inside } = days[first] ?? this.#latest
    while (inside < records) {
      const gapBefore = from - (days[first - 1]?.to ?? -Infinity)
      const gapAfter = (days[last + 1]?.from ?? Infinity) - to
      const isFar = Math.min(gapBefore, gapAfter) > Math.max(DAY_MS, STRAY_DISTANCE * (to - from))
      if (isFar && records - inside <= allowed) break
      const day = days[gapBefore < gapAfter ? --first : ++last] as Day
      from = Math.min(from, day.from)
      to = Math.max(to, day.to)
      inside += day.records
    }
    return { from, to, strays: records - inside }
  }
}
