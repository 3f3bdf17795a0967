import type { IncomingHttpHeaders } from 'node:http'
import { setImmediate } from 'node:timers/promises'
import { promisify } from 'node:util'
import { gzip } from 'node:zlib'
import { exposition } from './exposition.js'
import type { Family, Labels } from './family.js'

const TEXT = 'text/plain; version=0.0.4; charset=utf-8'
const OPENMETRICS = 'application/openmetrics-text; version=1.0.0; charset=utf-8'
/** After rendering this much, requests get a turn. */
const SLICE_CHARACTERS = 128 * 1024

export interface Scrape {
  headers: Record<string, string>
  body: Buffer
}

/** The highest weight that an `Accept` or `Accept-Encoding` header gives to a name. */
function weight(header: string | string[] | undefined, name: string): number {
  const weights = String(header ?? '')
    .toLowerCase()
    .split(',')
    .filter(item => item.split(';', 1)[0]?.trim() === name)
    .map(item => Number(/;\s*q=([\d.]+)/.exec(item)?.[1] ?? 1) || 0)
  return Math.max(0, ...weights)
}

export async function scrape(families: Family[], defaults: Labels, asked: IncomingHttpHeaders): Promise<Scrape> {
  const wanted = weight(asked.accept, 'application/openmetrics-text')
  const openMetrics = wanted > 0 && wanted >= weight(asked.accept, 'text/plain')
  const slices: Buffer[] = []
  let text = ''
  for (const line of exposition(families, defaults, openMetrics)) {
    text += line
    if (text.length < SLICE_CHARACTERS) continue
    slices.push(Buffer.from(text))
    text = ''
    await setImmediate()
  }
  const body = Buffer.concat([...slices, Buffer.from(text)])
  const headers = { 'content-type': openMetrics ? OPENMETRICS : TEXT, vary: 'Accept, Accept-Encoding' }
  if (weight(asked['accept-encoding'], 'gzip') === 0) return { headers, body }
  return { headers: { ...headers, 'content-encoding': 'gzip' }, body: await promisify(gzip)(body, { level: 1 }) }
}
