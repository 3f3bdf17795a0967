const NOT_IN_TOKEN = /[^\w!#$%&'*+.^`|~-]/g
/** Proxies refuse a response whose headers pass about 4 kB in all. */
const LONGEST_HEADER = 2048

function entry(name: string, ms: number): string {
  const token = name.replace(NOT_IN_TOKEN, '_')
  if (token === name) return `${name};dur=${ms}`
  const description = name
    .toWellFormed()
    .replace(/[^ -~]+/g, encodeURIComponent)
    .replace(/["\\]/g, '\\$&')
  return `${token};dur=${ms};desc="${description}"`
}

/** A `Server-Timing` value. If it would be too long, the shortest splits are left out. */
export function serverTiming(splits: Record<string, number>, totalMs: number): string {
  const total = entry('total', totalMs)
  const entries = Object.entries(splits).map(([name, ms]) => ({ ms, text: `${entry(name, ms)}, ` }))
  let room = LONGEST_HEADER - total.length
  for (const longest of entries.toSorted((a, b) => b.ms - a.ms)) {
    room -= longest.text.length
    if (room < 0) longest.text = ''
  }
  return entries.map(({ text }) => text).join('') + total
}
