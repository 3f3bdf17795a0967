// Answers a scrape in the format and encoding that it asks for.
import type { IncomingHttpHeaders } from 'node:http'
import { Readable } from 'node:stream'
import { createGzip } from 'node:zlib'
import type { Family, Labels } from './family.js'
import { toText } from './text.js'

const TEXT = 'text/plain; version=0.0.4; charset=utf-8'
const OPENMETRICS = 'application/openmetrics-text; version=1.0.0; charset=utf-8'
const PROTOBUF = 'application/vnd.google.protobuf; proto=io.prometheus.client.MetricFamily; encoding=delimited'

export interface Scrape {
  headers: Record<string, string>
  body: Buffer
}

const partsOf = (item: string): string[] => item.toLowerCase().replaceAll(/[\s"]/g, '').split(';')

/** The highest weight that an `Accept` or `Accept-Encoding` header gives to a name with at least these parameters. */
function weight(header: string | string[] | undefined, offer: string): number {
  const weights = String(header ?? '')
    .split(',')
    .map(partsOf)
    .filter(parts => partsOf(offer).every(part => parts.includes(part)))
    .map(parts => Number(parts.find(part => part.startsWith('q='))?.slice(2) ?? 1) || 0)
  return Math.max(0, ...weights)
}

/** Picks the format with the highest weight. On a tie: protobuf, then OpenMetrics, then plain text. */
function formatFor(accept: string | undefined, offersProtobuf: boolean): string {
  const text = weight(accept, 'text/plain')
  const openMetrics = weight(accept, 'application/openmetrics-text')
  const protobuf = offersProtobuf ? weight(accept, PROTOBUF) : 0
  if (protobuf > 0 && protobuf >= Math.max(text, openMetrics)) return PROTOBUF
  return openMetrics > 0 && openMetrics >= text ? OPENMETRICS : TEXT
}

export async function scrape(
  families: Family[],
  defaults: Labels,
  requestHeaders: IncomingHttpHeaders,
  offersProtobuf: boolean,
): Promise<Scrape> {
  const format = formatFor(requestHeaders.accept, offersProtobuf)
  const slices =
    format === PROTOBUF
      ? await (await import('./protobuf.js')).toProtobuf(families, defaults)
      : await toText(families, defaults, format === OPENMETRICS)
  const headers = { 'content-type': format, vary: 'Accept, Accept-Encoding' }
  if (weight(requestHeaders['accept-encoding'], 'gzip') === 0) return { headers, body: Buffer.concat(slices) }
  // Slice by slice, as joining tens of megabytes would block the event loop.
  const zipped = await Readable.from(slices)
    .pipe(createGzip({ level: 1 }))
    .toArray()
  return { headers: { ...headers, 'content-encoding': 'gzip' }, body: Buffer.concat(zipped) }
}
