import { get } from './get.js'

export interface ScrapedSample {
  labels: Record<string, string>
  value: number
}

const TIMEOUT_MS = 3000
const LABEL = /(\w+)="((?:[^"\\]|\\.)*)"/g
// Matches the labels and the value. A timestamp or an exemplar after them is ignored.
const AFTER_NAME = /^(?:\{((?:[^"}]|"(?:[^"\\]|\\.)*")*)\})? +(\S+)/

/** The text of a Prometheus scrape. An error's message is only the reason, for the caller to put in context. */
export async function scrape(url: URL, headers: Record<string, string>, timeoutMs = TIMEOUT_MS): Promise<string> {
  const { status, body } = await get(
    url,
    { ...headers, accept: 'text/plain', 'accept-encoding': 'identity' },
    timeoutMs,
  )
  if (status === 200) return body
  throw new Error(`it answered ${status}`)
}

/** The samples of one name, from the Prometheus or the OpenMetrics text format. */
export function samplesOf(text: string, name: string): ScrapedSample[] {
  return text.split('\n').flatMap(line => {
    const match = line.startsWith(name) ? AFTER_NAME.exec(line.slice(name.length)) : null
    if (match === null) return []
    const labels = [...(match[1] ?? '').matchAll(LABEL)].map(([, label, value = '']) => [
      label,
      value.replace(/\\(.)/g, (_, character) => (character === 'n' ? '\n' : character)),
    ])
    return [{ labels: Object.fromEntries(labels), value: Number(match[2]) }]
  })
}
