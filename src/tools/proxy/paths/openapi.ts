// Route labels from an OpenAPI 3 or Swagger 2 document.
import { METHODS } from 'node:http'
import { LineCounter, parseDocument } from 'yaml'
import { isObject } from '../../../options.js'
import { UsageError } from '../../terminal/flags.js'
import { pasteMistakeIn, readTextFile } from '../../terminal/text-file.js'
import { type ProxyRoute, type RouteList, toRouteUrl } from './route-url.js'

type JsonObject = Record<string, unknown>

const OPERATIONS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace', 'query']

const asObject = (value: unknown): JsonObject => (isObject(value) ? value : {})

/** `prefix` is the upstream's path, which clients of the proxy leave out. `source` names the setting in errors. */
export function readOpenApi(source: string, file: string, prefix: string): RouteList {
  if (/^https?:\/\//i.test(file)) throw new UsageError(`${source} takes a file, not a URL. Save the document first`)
  const refuse = (why: string): UsageError => new UsageError(`${source}: ${file} ${why}`)
  const { text, isGuess } = readTextFile(source, file)
  const document = asObject(parse(text, refuse))
  const isSwagger = /^2(\.|$)/.test(String(document.swagger))
  if (!isSwagger && !/^3(\.|$)/.test(String(document.openapi))) {
    throw refuse('is neither OpenAPI 3 nor Swagger 2. It needs "openapi: 3.x" or "swagger: 2.0" at its top level')
  }
  const paths = asObject(document.paths)
  if ('$ref' in paths) throw refuse('keeps its paths in another file. Bundle it into one, as with: redocly bundle')

  const topBases = isSwagger ? [String(document.basePath ?? '')] : (basesOf(document) ?? [''])
  // The router's cost grows with routes × methods, so register only OpenAPI's methods, a quarter of Node's.
  const methods = METHODS.filter(method => OPERATIONS.includes(method.toLowerCase()))
  const routes: ProxyRoute[] = []
  const templates: string[] = []
  const warnings: string[] = []
  for (const [path, item] of Object.entries(paths).filter(([key]) => !key.startsWith('x-'))) {
    try {
      if (!path.startsWith('/')) throw new Error('it needs a leading slash')
      for (const base of basesOfItem(asObject(item), topBases)) {
        // Some generators tell operations on one path apart by a query or a fragment.
        const whole = `/${base}/`.replace(/\/+/g, '/') + path.slice(1).replace(/[?#].*/s, '')
        const template = whole.startsWith(`${prefix}/`) ? whole.slice(prefix.length) : whole
        templates.push(template)
        const url = toRouteUrl(template)
        routes.push({ url, methods })
        if (isGuess(whole))
          warnings.push(
            `${file} is not UTF-8, and "${whole}" is a guess at its text. If that is wrong, save it as UTF-8`,
          )
        // Frameworks differ on whether the root of `/v1` is `/v1/` or `/v1`.
        if (path === '/' && url !== '/') routes.push({ url: url.slice(0, -1), methods })
      }
    } catch (error) {
      warnings.push(`"${path}" in ${file} gets no label: ${(error as Error).message}`)
    }
  }
  if (routes.length > 0) return { routes, templates, warnings }
  throw refuse(`has no usable paths. ${warnings[0] ?? 'List them under "paths", or use --route'}`)
}

function parse(text: string, refuse: (why: string) => Error): unknown {
  try {
    return JSON.parse(text)
  } catch {
    // Fall back to the YAML parser. It is far slower, but also reads JSON and reports the line of an error.
  }
  const lineCounter = new LineCounter()
  const options = { lineCounter, prettyErrors: false, merge: true, uniqueKeys: false, logLevel: 'error' } as const
  const document = parseDocument(text, options)
  const [fault] = document.errors
  if (fault?.code === 'MULTIPLE_DOCS') throw refuse('holds several YAML documents. Keep only the OpenAPI one')
  if (fault) {
    const { line } = lineCounter.linePos(fault.pos[0])
    throw refuse(`is not valid JSON or YAML. Line ${line}: ${pasteMistakeIn(text, line) ?? fault.message}`)
  }
  try {
    // No alias limit is needed: aliases are shared rather than copied, and nothing here walks the whole document.
    return document.toJS({ maxAliasCount: -1 })
  } catch (error) {
    throw refuse(`is not valid YAML. ${(error as Error).message}`)
  }
}

/** An operation's `servers` replace its path's, which replace the document's. */
function basesOfItem(item: JsonObject, topBases: string[]): Set<string> {
  const own = basesOf(item) ?? topBases
  const operations = OPERATIONS.filter(method => method in item)
  return new Set(operations.length === 0 ? own : operations.flatMap(method => basesOf(asObject(item[method])) ?? own))
}

function basesOf({ servers }: JsonObject): string[] | undefined {
  if (!Array.isArray(servers) || servers.length === 0) return undefined
  return servers.map(asObject).flatMap(({ url, variables }) => {
    let urls = [String(url ?? '').trim()]
    for (const [name, variable] of Object.entries(asObject(variables))) {
      const { default: usual, enum: choices } = asObject(variable)
      const values = [usual, choices].flat().filter(value => value !== undefined)
      if (values.length === 0) continue
      urls = [...new Set(urls.flatMap(text => values.map(value => text.replaceAll(`{${name}}`, String(value)))))]
    }
    return urls.map(pathOfServer)
  })
}

/** A server URL's path. The host may also be written without a scheme, or as an undeclared variable. */
function pathOfServer(url: string): string {
  const host = /^(?:[^/]*\/\/[^/]*|\.|localhost|[^/]*\.[a-z]{2,}|[^/]*:\d+|\{[^/]*\})(?=\/|$)/i
  return url.replace(/[?#].*/s, '').replace(host, '')
}
