// Converts a route template from Spring, OpenAPI or Express syntax to that of Fastify's router.
import { decodePart } from '../../../wire/target.js'

export interface ProxyRoute {
  /** The route in Fastify's syntax. This is also its label. */
  url: string
  methods: string[]
}

/** The upstream's routes, from --route or --openapi. */
export interface RouteList {
  routes: ProxyRoute[]
  /** The templates as the user wrote them, including those that could not be converted. */
  templates: string[]
  warnings: string[]
}

/** `{name}` or `{name:regex}`. The regex may contain one level of braces. */
const VARIABLE = /\{([^{}:/]+)(?::(?:[^{}]|\{[^{}]*\})+)?\}/g
/** A last segment that stands for any depth: `*`, `**`, Spring's `{*rest}` or API Gateway's `{proxy+}`. */
const REST = /\/(?:\*\*?|\{\*[^{}/]+\}|\{[^{}/:]+\+\})$/

/** Throws an error that says how to fix the template if the router cannot match it. */
export function toRouteUrl(template: string): string {
  if (!template.startsWith('/')) {
    // Suggest a leading slash only for a plain path, not for a URL, a bracketed list or quoted text.
    if (/^[\w{:*][^\s"']*$/.test(template) && !/:\d*\//.test(template))
      throw new Error(`it needs a leading slash, as in "/${template}"`)
    throw new Error('a route is a path alone, such as /student/{id}, with no host, quotes or brackets')
  }
  const plain = template.replace(REST, '/').replace(VARIABLE, '{$1}')
  if (/[?#]/.test(plain)) throw new Error('a route is a path alone. Remove the ? or # and what follows')
  if (/[<>]/.test(plain)) throw new Error('write a parameter as {id} or :id')
  if (plain.includes('*')) throw new Error('* can only be the whole last segment. Write {name} for one segment')
  if (plain.includes('//')) throw new Error('it has an empty segment. Remove the doubled slash')
  return plain.split('/').map(toSegment).join('/') + (REST.test(template) ? '*' : '')
}

function toSegment(segment: string): string {
  if (/^:[^/]*\(/.test(segment)) throw new Error('write a parameter as {id} or :id, with no pattern')
  const braced = segment.replace(/^:([\w-]+)$/, '{$1}').replace(/(?<=^|[.-]):(\w+)/g, '{$1}')
  // Even indexes hold literal text, and odd indexes hold parameter names.
  const pieces = braced.split(/\{([^{}]+)\}/)
  return pieces.map((piece, at) => (at % 2 === 0 ? toText(piece) : toParameter(piece, pieces.slice(at + 1)))).join('')
}

function toText(text: string): string {
  if (/[{}]/.test(text)) throw new Error('write a parameter as {id}, with a name and both braces')
  // The router matches decoded text, and needs a literal colon to be doubled.
  try {
    return decodeURI(text.replace(/%(?=2a)/gi, '%25')).replaceAll(':', '::')
  } catch {
    throw new Error('it has a % that is not a UTF-8 escape. Write it as %25')
  }
}

/** The router ends a parameter name only at a slash, a dot, a hyphen or a regex. Otherwise a regex is added. */
function toParameter(name: string, after: string[]): string {
  const parameter = `:${name.replace(/[^\p{L}\p{N}_]/gu, '_')}`
  const [next] = after[0] ?? ''
  const isLast = after.length === 1
  if (next === undefined && !isLast) throw new Error('two parameters need something between them')
  if (next === undefined || next === '.' || next === '-') return parameter
  // Two open-ended patterns in one segment would take quadratic time.
  return `${parameter}(${isLast ? '.' : `[^${next.replace(/\W/, '\\$&')}]`}+)`
}

export interface TemplateSegment {
  /** Decoded and in lower case. Undefined if it has a parameter or a wildcard. */
  text: string | undefined
  /** The names of the segment's parameters, as written. */
  names: string[]
  /** Whether the segment matches the whole rest of the path. */
  isRest: boolean
}

/** Splits a template into segments. Also works for templates that `toRouteUrl` rejects. */
export function segmentsOf(template: string): TemplateSegment[] {
  const parts = template
    .replace(VARIABLE, '{$1}')
    .split('/')
    .filter(part => part !== '')
  return parts.map((part, at) => {
    const names = Array.from(
      part.matchAll(/\{\*?([^{}]+?)\+?\}|(?<=^|[.-]):([\w-]+)/g),
      ([, braced, plain]) => (braced ?? plain) as string,
    )
    const isFixed = names.length === 0 && !part.includes('*')
    return {
      text: isFixed ? decodePart(part).toLowerCase() : undefined,
      names,
      isRest: at === parts.length - 1 && REST.test(template),
    }
  })
}
