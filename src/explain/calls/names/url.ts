import { boundedName, MAX_NAME } from './text.js'
import { readsAsWords } from './words.js'

/** No more of a URL than this is read. */
const MAX_READ = 4096
const MAX_SEGMENT = 32

/** Words, in camelCase or joined by `-`, `_` or `.`. A capital that starts no word is the mark of a random token. */
const WORDS = /^[._]?[A-Za-z][a-z]{0,15}(?:[A-Z][a-z]{1,15}|[-_.][A-Za-z][a-z]{0,15})*$/
const HEX = /^[a-f-]{8,}$/i
const VERSIONED = /^(?:v\d{1,2}(?:\.\d)?(?:(?:alpha|beta)\d?)?|oauth2)$/
/** What follows one of these is a secret, however much it looks like a word. */
const BEFORE_SECRET = /(?:token|secret|password|key)s?$/i
const SCHEME = /^[a-z][a-z\d+.-]*:\/\//i
const HOST = /^(?:[\w.-]+|\[[\da-f:.]+\])(?::\d+)?$/i

/** `GET api.example.com/users/:id`. The target is a path, or a whole URL as a proxy is sent. */
export function httpName(method: string, origin: string, target: string): string {
  let path = target.slice(0, MAX_READ)
  let host = hostOf(origin)
  if (path[0] !== '/') {
    const scheme = SCHEME.exec(path)
    const start = scheme === null ? -1 : path.indexOf('/', scheme[0].length)
    if (scheme !== null) host = hostOf(target)
    path = start === -1 || /[?#]/.test(path.slice(0, start)) ? '' : path.slice(start)
  }
  return boundedName(`${method} ${host}${maskPath(path)}`)
}

/** The host and port of a URL, an origin or a `Host` header, without credentials. */
export function hostOf(url: string): string {
  const start = url.slice(0, MAX_READ).replace(SCHEME, '')
  const end = start.search(/[/?#]/)
  if (end === -1 && url.length > MAX_READ) return '?'
  const authority = end === -1 ? start : start.slice(0, end)
  const host = authority.slice(authority.lastIndexOf('@') + 1)
  return HOST.test(host) ? host : '?'
}

/** A path with `:id` in place of each segment that is not a plain word, and without its query. */
export function maskPath(target: string): string {
  const query = target.search(/[?#]/)
  const end = query === -1 ? target.length : query
  let masked = ''
  let previous = ''
  for (let start = 1; start <= end && masked.length <= MAX_NAME; ) {
    const slash = target.indexOf('/', start)
    const stop = slash === -1 || slash > end ? end : slash
    const segment = target.slice(start, stop)
    // A segment that the limit cut short may only look like a word.
    masked += stop < MAX_READ && isFixed(segment, previous) ? `/${segment}` : '/:id'
    previous = segment
    start = stop + 1
  }
  return masked
}

function isFixed(segment: string, previous: string): boolean {
  if (segment === '') return true
  if (segment.length > MAX_SEGMENT) return false
  if (!WORDS.test(segment)) return VERSIONED.test(segment)
  return !HEX.test(segment) && !BEFORE_SECRET.test(previous) && readsAsWords(segment)
}
