// Runs an app's slow routes one at a time, and compares each record with the cause and the line that it must name.
import { readFileSync } from 'node:fs'
import { basename } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

/**
 * A case is `[route, cause, options]`. `line` is the marker that `where` must name: the route's own, by default. `beside`
 * is a route that is requested just before, `holder` the marker that `causeDetail` must name, and `detail` text in it.
 */
export async function runCases(service, url, file, cases) {
  const source = readFileSync(file, 'utf8').split('\n')
  const lineOf = marker => `${basename(file)}:${source.findIndex(text => text.endsWith(`// line: ${marker}`)) + 1})`
  const request = async route => {
    const response = await fetch(`${url}/${route}`)
    const body = await response.text()
    if (!response.ok) throw new Error(`${route} failed: ${body}`)
    const [line] = await service.until(
      new RegExp(`^.*"reqId":"${response.headers.get('x-request-id')}".*"completed".*\n`, 'm'),
    )
    return JSON.parse(line)
  }

  const results = []
  for (const [route, cause, { line = route, beside, after, copies = 1, holder, detail = '' } = {}] of cases) {
    const before = beside && request(beside)
    if (beside) await sleep(30)
    const later = after && sleep(30).then(() => request(after))
    const all = await Promise.all(Array.from({ length: copies }, () => request(route)))
    const [other] = await Promise.all([before, later])
    const record = all.toSorted((a, b) => b.completedMs - a.completedMs)[copies >> 2]
    const isRight =
      record.cause === cause &&
      Boolean(record.where?.endsWith(lineOf(line))) &&
      record.causeDetail.includes(detail) &&
      (holder === undefined || (record.causeDetail.includes(lineOf(holder)) && record.heldBy === other.reqId))
    results.push({ route, isRight, record })
  }
  return results
}

export function summary(results, all = process.env.SHOW_ALL) {
  const lines = results
    .filter(({ isRight }) => all || !isRight)
    .map(({ route, isRight, record: { cause, causeDetail, causeMs, completedMs, where, profile } }) => {
      const verdict = `${route}: ${cause} ${Math.round(causeMs)}/${Math.round(completedMs)} ms, ${causeDetail}; ${where}`
      return isRight ? verdict : `WRONG ${verdict}\n${JSON.stringify(profile)}`
    })
  const right = results.filter(({ isRight }) => isRight).length
  return [`Node ${process.version}: ${right} of ${results.length} have the right cause and line`, ...lines].join('\n')
}
