// The one parser for times that are written as text: in flags, on the page, and in log lines.

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec']
/** With the year first or the month by name. `01/02/2025` could be either of two days, and is not read. */
const DATES = [
  /^(?<year>\d{4})[-/](?<month>\d\d)[-/](?<day>\d\d)/,
  /^(?:[a-z]{3,9},? )?(?<day>\d\d?)[ /-](?<month>[a-z]{3})[a-z]*[ /-](?<year>\d{4})/i,
  /^(?:[a-z]{3,9},? )?(?<month>[a-z]{3})[a-z]* +(?<day>\d\d?),? (?<year>\d{4})/i,
]
const CLOCK = /^(?:[T:]|,? +)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?:\s?([AP]M)\b)?/i
/** An offset decides. A name after it, as in `+0100 CET`, `+01:00[Europe/Paris]` or `GMT+0100 (Central…)`, adds nothing. */
const OFFSET = /^(?:Z|(?:UTC|GMT)? ?([+-])(\d\d?)(?::?(\d\d))?)(?: ?[[(].*[\])]| [a-z][\w/+-]*| [+-]\d+)?$/i
/** Hours ahead of UTC, for the abbreviations that are commonly used for one zone only. */
const ZONES = new Map(
  Object.entries({
    ...{ UTC: 0, UT: 0, GMT: 0, WET: 0, WEST: 1, CET: 1, CEST: 2, EET: 2, EEST: 3, MSK: 3, SGT: 8, HKT: 8, JST: 9 },
    ...{ KST: 9, AEST: 10, AEDT: 11, NZST: 12, NZDT: 13, EST: -5, EDT: -4, MST: -7, MDT: -6, PST: -8, PDT: -7 },
  }),
)
const HOUR_MS = 3_600_000
const UNITS_MS = new Map(Object.entries({ us: 0.001, ms: 1, s: 1000, m: 60_000, h: HOUR_MS, d: 24 * HOUR_MS }))

/** Milliseconds since the epoch, or a sentence that says why the text is not a time. */
export type ParsedTime = { time: number; problem?: undefined } | { time?: undefined; problem: string }

const NOT_A_TIME = { problem: 'Start with the year, and give any zone as an offset, such as +01:00' }

/** How far a zone is ahead of UTC, in milliseconds. */
function offsetOf(zone: string): number | undefined {
  const [matched, sign, hours = 0, minutes = 0] = OFFSET.exec(zone) ?? []
  if (matched === undefined) {
    const named = ZONES.get(zone.toUpperCase())
    return named === undefined ? undefined : named * HOUR_MS
  }
  if (Number(hours) > 23 || Number(minutes) > 59) return undefined
  return (sign === '-' ? -1 : 1) * (Number(hours) * HOUR_MS + Number(minutes) * 60_000)
}

/** Reads a date with an optional time of day and zone. Without a zone it is local time, also for a date alone. */
export function parseTime(input: string): ParsedTime {
  const text = input.trim()
  let date: RegExpExecArray | null = null
  for (const pattern of DATES) date ??= pattern.exec(text)
  if (!date?.groups) return NOT_A_TIME
  const { year: yearText, month: monthText = '', day: dayText } = date.groups
  const [year, day] = [Number(yearText), Number(dayText)]
  const month = /^\d/.test(monthText) ? Number(monthText) - 1 : MONTHS.indexOf(monthText.toLowerCase())
  // Date takes 30 February for a day in March.
  if (new Date(Date.UTC(year, month, day)).getUTCMonth() !== month)
    return { problem: `${date[0]} is not in the calendar` }

  const rest = text.slice(date[0].length)
  const [clock = '', hourText = 0, minute = 0, second = 0, fraction = '', half] = CLOCK.exec(rest) ?? []
  const hour = half ? (Number(hourText) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hourText)
  const ms = Number(fraction.slice(0, 3).padEnd(3, '0'))
  const isEndOfDay = hour === 24 && Number(minute) + Number(second) + ms === 0
  if ((hour > 23 && !isEndOfDay) || Number(minute) > 59 || Number(second) > 60) return NOT_A_TIME
  const parts = [year, month, day, hour, Number(minute), Number(second), ms] as const

  const zone = rest.slice(clock.length).trim()
  if (zone === '') return { time: new Date(...parts).getTime() }
  const offset = offsetOf(zone)
  if (offset !== undefined) return { time: Date.UTC(...parts) - offset }
  if (/^[a-z]{2,5}$/i.test(zone)) {
    return { problem: `${zone} can stand for more than one time zone. Use an offset, such as +05:30, or Z for UTC` }
  }
  return NOT_A_TIME
}

/** Reads a time, or a duration such as `10m`, which means that long before `now`. */
export function parseWhen(text: string, now: number): ParsedTime {
  const [, amount, unit = ''] = /^(\d+\.?\d*|\.\d+) *([a-z]+)$/.exec(text.trim()) ?? []
  const unitMs = UNITS_MS.get(unit)
  return unitMs === undefined ? parseTime(text) : { time: now - Number(amount) * unitMs }
}
