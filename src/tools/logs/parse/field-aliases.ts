import { type Fields, isFields } from '../entry.js'
import { measureOf, nameOf, statusOf, textOf } from './values.js'

/** What a log line says about a request, whichever keys it uses. */
export class RequestFacts {
  id: string | undefined
  method: string | undefined
  url: string | undefined
  route: string | undefined
  status: number | undefined
  ms: number | undefined
  /** From a key such as `duration`, which does not say its unit. */
  bareDuration: number | undefined
  hostname: string | undefined
  pid: string | undefined
  /** It has pino's `responseTime`, which only a server's line has. */
  hasResponseTime = false
  /** It has a response of its own, and not just a `status`, which might be of anything. */
  hasResponse = false
  /** Its URL is under a key meant for absolute URLs. Under any other key, an absolute URL means an outgoing call. */
  hasFullUrl = false
}

type Reader = (facts: RequestFacts, value: unknown) => void

const under = (parents: string, keys: string): string =>
  parents
    .split(' ')
    .flatMap(parent => keys.split(' ').map(key => `${parent}.${key}`))
    .join(' ')

const text =
  (fact: 'id' | 'method' | 'url' | 'route' | 'hostname' | 'pid'): Reader =>
  (facts, value) => {
    facts[fact] ??= fact === 'id' || fact === 'pid' ? nameOf(value) : textOf(value)
  }

const duration =
  (unitMs: number): Reader =>
  (facts, value) => {
    facts.ms ??= measureOf(value, unitMs)
  }

const REQUEST = 'req request http http.request'
const RESPONSE = 'res response reply http.response'
const DURATION = 'duration latency elapsed elapsedTime took'

/**
 * The keys of Fastify, pino-http and its usual renamings, ECS, OpenTelemetry and Google. Case, dots, dashes,
 * underscores and nesting make no difference, so `http.request.status` is also Google's `httpRequest: { status }`.
 */
const ALIASES: [string, Reader][] = [
  [`${under('req request http.request', 'id')} correlationId xRequestId`, text('id')],
  [`method ${under(REQUEST, 'method requestMethod')}`, text('method')],
  [`url path uri url.path url.original ${under(REQUEST, 'url path uri target originalUrl')}`, text('url')],
  [`route ${under(REQUEST, 'route')}`, text('route')],
  ['hostname host.hostname', text('hostname')],
  ['pid process.pid', text('pid')],
  [
    'url.full http.url http.request.requestUrl',
    (facts, value) => {
      facts.url ??= textOf(value)
      facts.hasFullUrl = true
    },
  ],
  [
    'status statusCode',
    (facts, value) => {
      facts.status ??= statusOf(value)
    },
  ],
  [
    `${under(RESPONSE, 'status statusCode code')} ${under('http http.request', 'status statusCode')}`,
    (facts, value) => {
      facts.status = statusOf(value) ?? facts.status
      facts.hasResponse = true
    },
  ],
  [
    `responseTime responseTimeMs ${under(`${RESPONSE} http`, 'responseTime')}`,
    (facts, value) => {
      facts.ms = measureOf(value, 1) ?? facts.ms
      facts.hasResponseTime = true
    },
  ],
  [`timeTaken http.server.duration ${under(`${DURATION} timeTaken`, 'ms millis')}`, duration(1)],
  [`event.duration ${under(DURATION, 'ns')}`, duration(1e-6)],
  [under(DURATION, 'us'), duration(1e-3)],
  [`http.server.request.duration ${under(DURATION, 's sec')}`, duration(1000)],
  [
    `${DURATION} ${under(`${RESPONSE} http http.request request`, 'duration latency')}`,
    (facts, value) => {
      facts.ms ??= measureOf(value, undefined)
      facts.bareDuration ??= measureOf(value, 1)
    },
  ],
]

const MAX_KEYS = 500
const MAX_KEY = 40
const plain = (key: string): string => key.replace(/[._-]/g, '').toLowerCase()
const READERS = new Map(ALIASES.flatMap(([keys, read]) => keys.split(' ').map(key => [plain(key), read] as const)))
const BEGINNINGS = new Set([...READERS.keys()].flatMap(key => [...key].map((_, end) => key.slice(0, end))))

/** A path of keys in a line, such as `http.request`. It remembers what each key there means, so a line costs one pass. */
class KeyPath {
  readonly #path: string
  readonly #read: Reader | undefined
  readonly #leadsOn: boolean
  readonly #keys = new Map<string, KeyPath | null>()

  constructor(path: string) {
    this.#path = path
    this.#read = READERS.get(path)
    this.#leadsOn = BEGINNINGS.has(path)
  }

  visit(value: unknown, facts: RequestFacts): void {
    this.#read?.(facts, value)
    if (!this.#leadsOn || !isFields(value)) return
    for (const key in value) this.#at(key)?.visit(value[key], facts)
  }

  #at(key: string): KeyPath | null {
    const known = this.#keys.get(key)
    if (known !== undefined) return known
    if (key.length > MAX_KEY) return null
    const path = this.#path + plain(key)
    const place = path !== this.#path && (READERS.has(path) || BEGINNINGS.has(path)) ? new KeyPath(path) : null
    if (this.#keys.size < MAX_KEYS) this.#keys.set(key, place)
    return place
  }
}

const TOP = new KeyPath('')

export function factsIn(fields: Fields): RequestFacts {
  const facts = new RequestFacts()
  const { req, res, responseTime, pid } = fields
  const isUsual = typeof responseTime === 'number' && pid !== undefined && isFields(req) && isFields(res)
  if (!isUsual || typeof req.url !== 'string' || req.id === undefined || res.statusCode === undefined) {
    TOP.visit(fields, facts)
    return facts
  }
  // A fast path for pino-http's default format. Searching for its keys took nearly a tenth of a report's time.
  facts.id = nameOf(req.id)
  facts.method = textOf(req.method)
  facts.url = req.url
  facts.route = textOf(fields.route ?? req.route ?? fields['http.route'])
  facts.status = statusOf(res.statusCode)
  facts.ms = measureOf(responseTime, 1)
  facts.hostname = nameOf(fields.hostname)
  facts.pid = nameOf(pid)
  facts.hasResponse = facts.hasResponseTime = true
  return facts
}

/** pino-http can put the request and the response under any key, but they keep their shapes. */
export function addFactsByShape(fields: Fields, facts: RequestFacts): void {
  for (const value of Object.values(fields)) {
    if (!isFields(value) || 'message' in value) continue
    if ('statusCode' in value) TOP.visit({ res: value }, facts)
    else if ('method' in value && 'url' in value) TOP.visit({ req: value }, facts)
  }
}
