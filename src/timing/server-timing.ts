import type { Split } from './stopwatch.js'

const NOT_IN_TOKEN = /[^\w!#$%&'*+.^`|~-]/g
/** Proxies refuse a response whose headers pass about 4 kB in all. */
const MAX_HEADER = 2048

function entry(name: string, ms: number): string {
  if (name.search(NOT_IN_TOKEN) === -1) return `${name};dur=${ms}`
  const token = name.replace(NOT_IN_TOKEN, '_')
  const description = name
    .toWellFormed()
    .replace(/[^ -~]+/g, encodeURIComponent)
    .replace(/["\\]/g, '\\$&')
  return `${token};dur=${ms};desc="${description}"`
}

/** A `Server-Timing` value. If it would be too long, the shortest splits are left out. */
export function serverTiming(splits: Split[], totalMs: number): string {
  let header = ''
  for (const { name, ms } of splits) header += `${entry(name, ms)}, `
  header += `total;dur=${totalMs}`
  if (header.length <= MAX_HEADER) return header
  const kept = new Set(splits)
  let length = header.length
  for (const shortest of splits.toSorted((a, b) => a.ms - b.ms)) {
    kept.delete(shortest)
    length -= entry(shortest.name, shortest.ms).length + ', '.length
    if (length <= MAX_HEADER) break
  }
  return serverTiming([...kept], totalMs)
}
