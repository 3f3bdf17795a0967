import { badOption } from '../../options.js'
import type { SplitPath } from './request-path.js'

/** `**`: any number of segments. */
const DEEP = Symbol('**')
/** `*` or `{name}` alone: any one segment. */
export const ANY = Symbol('*')

export type SegmentTest = string | RegExp | typeof ANY

export interface Pattern {
  source: string
  segments: (SegmentTest | typeof DEEP)[]
  trailingSlash: boolean
}

/** Compiles a path pattern in Spring's syntax. Throws a bad-option error that gives the reason if it is malformed. */
export function compilePattern(source: string, ignoreCase: boolean): Pattern {
  try {
    if (!source.startsWith('/')) throw new Error(`it needs a leading slash, as in "/${source}"`)
    const parts = tokenise(source)
    const trailingSlash = parts.at(-1)?.length === 0
    if (parts.slice(0, -1).some(tokens => tokens[0]?.startsWith('{*'))) throw new Error(REST_IS_LAST)
    if (trailingSlash) parts.pop()
    return { source, trailingSlash, segments: parts.map(tokens => compileSegment(tokens, ignoreCase)) }
  } catch (error) {
    throw badOption(`the path pattern "${source}" is malformed: ${(error as Error).message}`)
  }
}

const REST_IS_LAST = '{*name} can only be the whole last segment. Use ** elsewhere'

/** Splits a pattern into segments, and each segment into tokens: single characters and whole `{...}` groups. */
function tokenise(source: string): string[][] {
  const segments: string[][] = []
  let group = ''
  let depth = 0
  let escaped = false
  for (const character of source) {
    if (!escaped && character === '{') depth++
    if (depth > 0) group += character
    else if (character === '/') segments.push([])
    else segments.at(-1)?.push(character)
    if (!escaped && character === '}' && --depth <= 0) {
      if (depth < 0) throw new Error('a "}" has no "{"')
      segments.at(-1)?.push(group)
      group = ''
    }
    escaped = depth > 0 && !escaped && character === '\\'
  }
  if (depth > 0) throw new Error('a "{" is never closed')
  return segments
}

const isVariable = (token: string): boolean => token.startsWith('{')
const isStar = (token: string): boolean => token === '*' || (isVariable(token) && !token.includes(':'))

function compileSegment(tokens: string[], ignoreCase: boolean): Pattern['segments'][number] {
  const text = tokens.join('')
  if (text === '') throw new Error('it has an empty segment. Remove the doubled slash')
  if (text === '**' || /^\{\*[^{}:]+\}$/.test(text)) return DEEP
  if (/^:\w+$/.test(text)) return ANY
  // Fastify's other parameter forms would be read as literal text, and the guard would silently match nothing.
  if (/^:\w/.test(text))
    throw new Error(`write "${text}" with {name} or {name:regex}; only a whole :name is understood`)
  for (const variable of tokens.filter(isVariable)) {
    if (variable.startsWith('{*')) throw new Error(REST_IS_LAST)
    if (!/^\{[^:{}]+(:.+)?\}$/s.test(variable)) throw new Error(`write "${variable}" as {name} or {name:regex}`)
  }
  if (tokens.every(isStar)) return ANY
  const folded = tokens.map(token => (ignoreCase && !isVariable(token) ? token.toLowerCase() : token))
  if (!tokens.some(token => token === '*' || token === '?' || isVariable(token))) return folded.join('')
  return toRegExp(folded, ignoreCase ? 'si' : 's')
}

function toRegExp(tokens: string[], flags: string): RegExp {
  const runs: string[][] = [[]]
  for (const token of tokens) {
    if (isStar(token)) runs.push([])
    else runs.at(-1)?.push(token)
  }
  const parts = runs.map((run, index) => {
    const body = run.map(tokenSource).join('')
    if (index === 0) return body
    if (index === runs.length - 1 || run.some(isVariable)) return `.*${body}`
    // Fixed text between two stars can always match at its first occurrence. A look-ahead never backtracks, so
    // `*a*a*a*b` takes linear time, which `.*a.*a.*a.*b` would not.
    return `(?=(?<run${index}>.*?${body}))\\k<run${index}>`
  })
  const source = `^${parts.join('')}$`
  try {
    return new RegExp(source, `${flags}u`)
  } catch (error) {
    // Unicode mode rejects needless escapes such as `\-`, so try again without it. But not for Java-only escapes such
    // as `\Q`, which would then be read as plain letters.
    if (/\\[pPQEAZzhHR]/.test(source)) throw error
    return new RegExp(source, flags)
  }
}

function tokenSource(token: string): string {
  if (token === '?') return '.'
  if (!isVariable(token)) return token.replace(/[\\^$.+()[\]|]/, '\\$&')
  const regex = token.slice(token.indexOf(':') + 1, -1)
  return `(?:${new RegExp(regex).source})`
}

export function segmentMatches(test: SegmentTest, segment: string): boolean {
  return test === ANY || (typeof test === 'string' ? test === segment : test.test(segment))
}

/** Tests a path. Takes at most (pattern segments × path segments) steps, as it backtracks only to the latest `**`. */
export function matches<S>(
  pattern: Pattern,
  path: SplitPath<S>,
  fits: (test: SegmentTest, segment: S) => boolean,
): boolean {
  const tests = pattern.segments
  const { segments } = path
  // As in Spring, `/api/*` also matches `/api/`.
  const emptyLast = path.trailingSlash && tests.length === segments.length + 1 && endsInLoneStar(pattern)
  const end = emptyLast ? tests.length - 1 : tests.length
  const slashCounts = path.trailingSlash !== undefined && !emptyLast && tests.at(-1) !== DEEP
  if (slashCounts && path.trailingSlash !== pattern.trailingSlash) return false

  let next = 0
  let deep = -1
  let resume = 0
  for (let at = 0; at < segments.length; ) {
    const test = next < end ? tests[next] : undefined
    if (test === DEEP) {
      deep = next++
      resume = at
    } else if (test !== undefined && fits(test, segments[at] as S)) {
      next++
      at++
    } else if (deep >= 0) {
      next = deep + 1
      at = ++resume
    } else return false
  }
  while (tests[next] === DEEP) next++
  return next === end
}

export function endsInLoneStar(pattern: Pattern): boolean {
  return pattern.source.endsWith('/*') && !pattern.segments.includes(DEEP)
}

export function matchesEverything(pattern: Pattern): boolean {
  return pattern.segments.length > 0 && pattern.segments.every(test => test === DEEP)
}
