/** Holds the event loop for a little over a second, on a machine of any speed. */
export function buildCsv(): string {
  const until = performance.now() + 1200
  let total = 0
  let rows = 0
  for (; performance.now() < until; rows++) total += Math.sqrt(rows)
  return `rows,total\n${rows},${Math.round(total)}\n`
}
