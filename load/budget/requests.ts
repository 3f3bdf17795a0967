import { toNumber, UsageError } from '../../src/tools/terminal/flags.js'
import type { HttpRequest } from '../connection.js'
import { checkedHeaders } from '../headers.js'
import { BUDGET_KEYS, type Budgets, parsePositive, RULES } from './budgets.js'
import { isMapping, mappingAt, textAt } from './plan-file.js'
import type { Variables } from './variables.js'

export interface PlannedRequest extends HttpRequest {
  /** Safe to show: it has no query string and no variable's value. */
  name: string
  weight: number
  statuses: Set<number>
  budgets: Budgets
}

/** The settings that every request of a plan inherits. */
export interface RequestDefaults {
  url: URL
  headers: Record<string, string>
  /** From --header. They override the plan's headers. */
  overrides: Record<string, string>
  variables: Variables
  /** Names a request's key in errors. */
  place(index: number, key?: string): string
}

const KEYS = ['name', 'method', 'path', 'headers', 'body', 'expect', 'weight', 'budgets']
const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'TRACE']

export const filledAt = (value: unknown, place: string, variables: Variables): string =>
  variables.fill(textAt(value, place), place)

/** Headers named in `overrides` are left out, so their variables need no value. */
export function readHeaders(
  value: unknown,
  place: string,
  variables: Variables,
  overrides: object,
): Record<string, string> {
  const entries = Object.entries(mappingAt(value, place)).filter(
    ([name]) => !Object.hasOwn(overrides, name.toLowerCase()),
  )
  return checkedHeaders(
    entries.map(([name, text]) => [name, filledAt(text, `${place}.${name.split(/[\s:]/)[0]}`, variables)]),
    place,
  )
}

export function readBudgets(value: unknown, place: string, variables: Variables): Budgets {
  const given = mappingAt(value, place, BUDGET_KEYS)
  const budgets: Budgets = {}
  for (const key of BUDGET_KEYS.filter(key => key in given)) {
    budgets[key] = RULES[key].parse(`${place}.${key}`, filledAt(given[key], `${place}.${key}`, variables))
  }
  return budgets
}

function readStatuses(value: unknown, place: string, variables: Variables): Set<number> {
  const texts = [value].flat().flatMap(item =>
    filledAt(item, place, variables)
      .trim()
      .split(/\s*[,;|]\s*|\s+/),
  )
  if (texts.length === 0) throw new UsageError(`${place} needs at least one status`)
  return new Set(
    texts.flatMap(text => {
      const status = toNumber(text)
      if (Number.isInteger(status) && status >= 200 && status <= 999) return status
      if (/^[2-5]xx$/i.test(text.trim()))
        return Array.from({ length: 100 }, (_, n) => Number.parseInt(text, 10) * 100 + n)
      throw new UsageError(`${place} takes statuses from 200 to 999, or classes such as 2xx, not "${text}"`)
    }),
  )
}

/** Variables are filled before the body becomes JSON, so a quote in a value cannot break it. */
function fillDeep(value: unknown, fill: (text: string) => string): unknown {
  if (typeof value === 'string') return fill(value)
  if (Array.isArray(value)) return value.map(item => fillDeep(item, fill))
  if (!isMapping(value)) return value
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [fill(key), fillDeep(item, fill)]))
}

function readBody(value: unknown, fill: (text: string) => string): { body?: string; type?: string } {
  if (value === undefined || value === null) return {}
  const body = typeof value === 'string' ? fill(value) : JSON.stringify(fillDeep(value, fill))
  try {
    JSON.parse(body)
    return { body, type: 'application/json' }
  } catch {
    return { body, type: 'text/plain; charset=utf-8' }
  }
}

/** A request's path goes after the URL's own, and the URL's query string stays. */
function joinPath(base: URL, path: string | undefined, place: string): string {
  if (path === undefined) return base.pathname + base.search
  if (!path.startsWith('/')) {
    throw new UsageError(`${place} must start with /. A host belongs in "url", and a method in "method"`)
  }
  if (path.includes('#')) throw new UsageError(`${place} has a #, and what follows one is never sent. Write it as %23`)
  const { pathname, search } = new URL(base.origin + base.pathname.replace(/\/$/, '') + path)
  return pathname + (base.search && search ? `${base.search}&${search.slice(1)}` : base.search || search)
}

function readRequest(value: unknown, index: number, shared: RequestDefaults): PlannedRequest {
  const { url, overrides, variables } = shared
  const at = (key?: string): string => shared.place(index, key)
  const given = mappingAt(value, at(), KEYS)
  const text = (key: string): string | undefined =>
    key in given ? filledAt(given[key], at(key), variables) : undefined

  const { body, type } = readBody(given.body, source => variables.fill(source, at('body')))
  const method = text('method')?.trim().toUpperCase() ?? (body === undefined ? 'GET' : 'POST')
  if (!METHODS.includes(method)) throw new UsageError(`${at('method')} takes ${METHODS.join(', ')}, not "${method}"`)
  const own = readHeaders(given.headers, at('headers'), variables, overrides)
  const written = typeof given.path === 'string' ? ` ${given.path.split('?')[0]}` : ''
  return {
    name: 'name' in given ? textAt(given.name, at('name')) : method + written,
    method,
    path: joinPath(url, text('path'), at('path')),
    headers: { ...(type && { 'content-type': type }), ...shared.headers, ...own, ...overrides },
    body,
    weight: parsePositive(at('weight'), text('weight') ?? '1'),
    statuses: readStatuses('expect' in given ? given.expect : '2xx', at('expect'), variables),
    budgets: readBudgets(given.budgets, at('budgets'), variables),
  }
}

/** The requests of a plan. A repeated name is numbered, since results are matched by name. */
export function readRequests(list: unknown[], shared: RequestDefaults): PlannedRequest[] {
  const names = new Set<string>()
  return list.map((value, index) => {
    if (value === null) throw new UsageError(`${shared.place(index)} is empty`)
    const request = readRequest(value, index, shared)
    let name = request.name
    for (let copy = 2; names.has(name); copy++) name = `${request.name} (${copy})`
    names.add(name)
    return { ...request, name }
  })
}
