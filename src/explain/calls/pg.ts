// pg and pg-pool. They have no diagnostics channels, so their methods are wrapped.
import { currentCaller, type Wait } from '../caller.js'
import { aroundConnect, bindToRequest, callOutsideRequest, endWhenSettled } from './context.js'
import type { AnyFunction, Hooks } from './hooks.js'
import type { Class, Package } from './modules.js'
import { sqlName } from './names/sql.js'
import { poolName } from './names/text.js'
import { acquire, aroundRelease } from './pools.js'

/** A query's settings; or, with `submit`, an object that drives the connection itself, such as a cursor or a stream. */
interface PgQuery {
  text?: unknown
  cursor?: { text?: unknown }
  callback?: unknown
  submit?: unknown
  handleError?: AnyFunction
  handleReadyForQuery?: AnyFunction
}

interface PgPool {
  idleCount: number
  waitingCount: number
  _clients?: Array<{ host?: string; port?: number; database?: string }>
}

const poolNames = new WeakMap<PgPool, string>()

export function watchPg(hooks: Hooks, pg: Package): void {
  const { prototype } = pg.exportsOf<{ Client: Class }>('lib/index.js').Client
  hooks.wrap(prototype, 'query', aroundQuery)
  hooks.wrap(prototype, 'connect', aroundConnect)
}

function aroundQuery(query: AnyFunction, client: unknown, args: unknown[]): unknown {
  const config = args[0] as PgQuery | string | null | undefined
  if (!config) return query.apply(client, args)
  const text = typeof config === 'string' ? config : (config.text ?? config.cursor?.text)
  const call = currentCaller()?.call('postgres', sqlName(text, 'postgres'))
  try {
    if (endWithCallback(args, call)) return query.apply(client, args)
    return endWhenSettled(query.apply(client, args), call)
  } catch (error) {
    call?.end()
    throw error
  }
}

/** Makes the query's callback end the call. Returns false if there is no callback, so that pg will return a promise. */
function endWithCallback(args: unknown[], call: Wait | undefined): boolean {
  const config = args[0] as PgQuery
  if (typeof config.submit === 'function') {
    for (const last of ['handleError', 'handleReadyForQuery'] as const) {
      const handle = config[last]
      if (typeof handle === 'function') config[last] = bindToRequest(handle, call)
    }
    return true
  }
  const at = typeof args[2] === 'function' ? 2 : typeof args[1] === 'function' ? 1 : 0
  if (at > 0) args[at] = bindToRequest(args[at] as AnyFunction, call)
  else if (typeof config.callback !== 'function') return false
  else {
    // A copy, since the app may reuse the object. Its properties stay own properties, as tracers spread them.
    const value = bindToRequest(config.callback as AnyFunction, call)
    const callback = { value, writable: true, enumerable: true, configurable: true }
    args[0] = Object.create(Object.getPrototypeOf(config), { ...Object.getOwnPropertyDescriptors(config), callback })
  }
  return true
}

export function watchPgPool(hooks: Hooks, pgPool: Package): void {
  const { prototype } = pgPool.exportsOf<Class>('index.js')
  hooks.wrap<PgPool>(prototype, 'connect', (connect, pool, args) => {
    const mustWait = pool.idleCount <= pool.waitingCount
    return acquire(connect, pool, args, currentCaller()?.borrow(pool, mustWait ? nameOf(pool) : undefined))
  })
  hooks.wrap(prototype, '_release', aroundRelease)
  // The pool's `acquire` listeners would otherwise run as part of the request that released the client.
  hooks.wrap(prototype, '_pulseQueue', callOutsideRequest)
}

/** Only a client knows the server: it works that out from the URL and the environment. */
function nameOf(pool: PgPool): string {
  const client = pool._clients?.[0]
  const name = poolNames.get(pool) ?? poolName('pg pool', client?.host, client?.port, client?.database)
  if (client !== undefined) poolNames.set(pool, name)
  return name
}
