// Reads and validates the proxy's settings, from flags and environment variables.
import { METHODS } from 'node:http'
import { unescape as percentDecoded } from 'node:querystring'
import { DEFAULT_SECRET_PARAMS } from '../../timing/secrets.js'
import { parseDuration, parseFlags, parseInteger, UsageError } from '../terminal/flags.js'
import { readOpenApi } from './paths/openapi.js'
import { looksLikeList, splitRoutes } from './paths/route-list.js'
import { type ProxyRoute, type RouteList, toRouteUrl } from './paths/route-url.js'

export interface Upstream {
  origin: string
  /** Prepended to every path. Either empty, or with a leading slash and no trailing one. */
  prefix: string
  /** The Authorization header for the credentials in the URL, if it has any. */
  authorization: string | undefined
}

export interface ProxySettings {
  upstream: Upstream
  host: string
  port: number
  metricsHost: string
  metricsPort: number
  routes: ProxyRoute[]
  templates: string[]
  secretParams: RegExp | false
  nativeHistograms: boolean
  timeoutMs: number
  interceptors: string | undefined
  trustProxy: boolean
  warnings: string[]
}

const FLAGS = {
  upstream: { type: 'string' },
  port: { type: 'string' },
  host: { type: 'string' },
  route: { type: 'string', multiple: true },
  openapi: { type: 'string' },
  timeout: { type: 'string' },
  'metrics-port': { type: 'string' },
  'metrics-host': { type: 'string' },
  interceptors: { type: 'string' },
  'secret-params': { type: 'string' },
  'native-histograms': { type: 'boolean' },
  'trust-proxy': { type: 'boolean' },
} as const

/** A setting's text, and the flag or variable that it came from. */
type RawSetting = [source: string, text: string]

const EXAMPLE = 'such as http://127.0.0.1:8080'
const DAY_MS = 86_400_000

export function readSettings(args: string[], env: NodeJS.ProcessEnv): ProxySettings {
  const { values, positionals } = parseFlags(args, FLAGS)
  if (positionals.length > 0) {
    throw new UsageError(
      'unexpected argument without a flag. The service goes after --upstream, and each route after --route',
    )
  }
  const given = (flag: keyof typeof FLAGS): RawSetting | undefined => {
    if (values[flag] === '') throw new UsageError(`--${flag} is empty. Give it a value, or leave it out`)
    if (values[flag] !== undefined) return [`--${flag}`, String(values[flag])]
    const name = `SPLITTIME_${flag.toUpperCase().replace('-', '_')}`
    const text = env[name]?.trim()
    // Kubernetes sets SPLITTIME_PORT=tcp://... in every pod beside a service named splittime.
    return !text || (flag.endsWith('port') && text.startsWith('tcp://')) ? undefined : [name, text]
  }
  const read = <T>(flag: keyof typeof FLAGS, parse: (...setting: RawSetting) => T): T | undefined => {
    const setting = given(flag)
    return setting && parse(...setting)
  }

  const upstream = read('upstream', parseUpstream)
  if (!upstream) throw new UsageError(`name the service with --upstream or SPLITTIME_UPSTREAM, ${EXAMPLE}`)
  const host = read('host', parseHost) ?? '127.0.0.1'
  const listed = read('route', (source, list) => parseRoutes(source, values.route ?? [list]))
  const described = read('openapi', (source, path) => readOpenApi(source, path, upstream.prefix))
  const settings: ProxySettings = {
    upstream,
    host,
    port: read('port', parsePort) ?? 3000,
    metricsHost: read('metrics-host', parseHost) ?? host,
    metricsPort: read('metrics-port', parsePort) ?? 9464,
    routes: [...(listed?.routes ?? []), ...(described?.routes ?? [])],
    templates: [...(listed?.templates ?? []), ...(described?.templates ?? [])],
    secretParams: read('secret-params', parseSecretParams) ?? DEFAULT_SECRET_PARAMS,
    nativeHistograms: read('native-histograms', parseBoolean) ?? false,
    timeoutMs: read('timeout', parseTimeout) ?? 60_000,
    interceptors: given('interceptors')?.[1],
    trustProxy: read('trust-proxy', parseBoolean) ?? false,
    warnings: [...(listed?.warnings ?? []), ...(described?.warnings ?? [])],
  }
  checkPorts(settings)
  return settings
}

/** Error messages never quote the URL, because it may hold a password. */
function parseUpstream(source: string, text: string): Upstream {
  if (!/^https?:\/\//i.test(text)) throw new UsageError(`${source} must start with http:// or https://, ${EXAMPLE}`)
  if (!URL.canParse(text)) {
    throw new UsageError(`${source} is not a valid URL, ${EXAMPLE}. Check its port, and percent-encode a password`)
  }
  const { origin, pathname, username, password, search, hash } = new URL(text)
  // An @ in the path usually means that the password contains an unescaped slash.
  if (search !== '' || hash !== '' || pathname.includes('@')) {
    throw new UsageError(`${source} cannot have a query, a fragment or a stray @. Percent-encode a password`)
  }
  const credentials = Buffer.from(percentDecoded(`${username}:${password}`)).toString('base64')
  const authorization = username === '' && password === '' ? undefined : `Basic ${credentials}`
  return { origin, prefix: pathname.replace(/\/+$/, ''), authorization }
}

function parseHost(source: string, text: string): string {
  if (/\/|^[^:]*:\d+$|\]:/.test(text)) throw new UsageError(`${source} takes an address alone, such as 0.0.0.0 or ::1`)
  // For "localhost" Fastify opens a second server on ::1, whose connections would need draining separately.
  return text === 'localhost' ? '127.0.0.1' : text.replace(/^\[(.*)\]$/, '$1')
}

const parsePort = (source: string, text: string): number => parseInteger(source, text, 0, 65_535)

function parseTimeout(source: string, text: string): number {
  const ms = Math.round(parseDuration(source, text))
  if (ms >= 1 && ms <= DAY_MS) return ms
  throw new UsageError(`${source} takes from 1ms to 24h, not "${text}"`)
}

function parseBoolean(source: string, text: string): boolean {
  if (/^(true|false|1|0)$/i.test(text)) return /^[t1]/i.test(text)
  throw new UsageError(`${source} takes true or false, not "${text}"`)
}

/** Accepts a list of words, a regular expression with or without slashes, or "off". */
function parseSecretParams(source: string, text: string): RegExp | false {
  if (/^(off|false|none|0)$/i.test(text)) return false
  const words = text
    .replace(/^\/(.*)\/[a-z]*$/, '$1')
    .split(/[\s,;|]+(?![^{]*\})/)
    .filter(word => word !== '')
  const refusal = new UsageError(`${source} takes words such as token,key, a regular expression, or off, not "${text}"`)
  // "on" would be read as a parameter name to mask, which in effect turns masking off.
  if (words.length === 0 || /^(on|true|1)$/i.test(text)) throw refusal
  try {
    return new RegExp(words.join('|'), 'i')
  } catch {
    throw refusal
  }
}

function parseRoutes(source: string, lists: string[]): RouteList {
  const templates = lists.flatMap(list => {
    const found = splitRoutes(list, source !== '--route')
    if (found.length === 0) throw new UsageError(`${source} "${list}" holds no route, such as /student/{id}`)
    return found
  })
  return {
    routes: templates.map(template => parseRoute(source, template)),
    templates,
    warnings: templates
      .filter(looksLikeList)
      .map(text => `"${text}" is taken as one route. In a list, start each with a slash`),
  }
}

function parseRoute(source: string, template: string): ProxyRoute {
  try {
    return { url: toRouteUrl(template), methods: METHODS }
  } catch (error) {
    throw new UsageError(`${source} "${template}": ${(error as Error).message}`)
  }
}

const isAnyAddress = (host: string): boolean => host === '0.0.0.0' || host === '::'

function checkPorts({ upstream, host, port, metricsHost, metricsPort }: ProxySettings): void {
  if (port !== 0 && port === metricsPort && (host === metricsHost || [host, metricsHost].some(isAnyAddress))) {
    throw new UsageError(`--port and --metrics-port are both ${port}. Give each its own`)
  }
  const url = new URL(upstream.origin)
  const target = url.hostname.replace(/^\[(.*)\]$/, '$1').replace(/^(localhost|0\.0\.0\.0)$/, '127.0.0.1')
  const isLocal = target === '::1' || /^127\.[\d.]+$/.test(target)
  const samePort = Number(url.port || (url.protocol === 'https:' ? 443 : 80)) === port
  if (samePort && (target === host || (isLocal && isAnyAddress(host)))) {
    throw new UsageError(
      `the upstream is the proxy's own address, so requests would loop. Choose a --port other than ${port}`,
    )
  }
}
