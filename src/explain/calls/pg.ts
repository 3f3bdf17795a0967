// pg and its pool, which publish nothing.
import { currentCaller, type Wait } from '../caller.js'
import { carried, connecting, detached, ending } from './context.js'
import type { Hooks, Method } from './hooks.js'
import type { Class, Package } from './modules.js'
import { sqlName } from './names/sql.js'
import { poolName } from './names/text.js'

/** A query's settings; or, with `submit`, an object that drives the connection itself, such as a cursor or a stream. */
interface Query {
  text?: unknown
  cursor?: { text?: unknown }
  callback?: unknown
  submit?: unknown
  handleError?: Method
  handleReadyForQuery?: Method
}

interface Pool {
  idleCount: number
  waitingCount: number
  _clients?: Array<{ host?: string; port?: number; database?: string }>
}

export function watchPg(hooks: Hooks, pg: Package): void {
  const { prototype } = pg.exportsOf<{ Client: Class }>('lib/index.js').Client
  hooks.wrap(prototype, 'query', around)
  hooks.wrap(prototype, 'connect', connecting)
}

function around(query: Method, client: unknown, args: unknown[]): unknown {
  const config = args[0] as Query | string | null | undefined
  if (!config) return query.apply(client, args)
  const text = typeof config === 'string' ? config : (config.text ?? config.cursor?.text)
  const call = currentCaller()?.call('postgres', sqlName(text, 'postgres'))
  try {
    if (followCallback(args, call)) return query.apply(client, args)
    return ending(query.apply(client, args), call)
  } catch (error) {
    call?.end()
    throw error
  }
}

/** Has the call end with the query's callback, wherever that was given. False if pg will answer with a promise. */
function followCallback(args: unknown[], call: Wait | undefined): boolean {
  const config = args[0] as Query
  if (typeof config.submit === 'function') {
    for (const last of ['handleError', 'handleReadyForQuery'] as const) {
      const handle = config[last]
      if (typeof handle === 'function') config[last] = carried(handle, call)
    }
    return true
  }
  const at = typeof args[2] === 'function' ? 2 : typeof args[1] === 'function' ? 1 : 0
  if (at > 0) args[at] = carried(args[at] as Method, call)
  else if (typeof config.callback !== 'function') return false
  else
    args[0] = Object.create(config, { callback: { value: carried(config.callback as Method, call), writable: true } })
  return true
}

export function watchPgPool(hooks: Hooks, pgPool: Package): void {
  const { prototype } = pgPool.exportsOf<Class>('index.js')
  hooks.wrap<Pool>(prototype, 'connect', (connect, pool, args) => {
    const caller = pool.idleCount > pool.waitingCount ? undefined : currentCaller()
    if (caller === undefined) return connecting(connect, pool, args)
    // A client has worked out its server from the URL and the environment, and the pool has not.
    const client = pool._clients?.[0]
    return connecting(
      connect,
      pool,
      args,
      caller.queue(poolName('pg pool', client?.host, client?.port, client?.database)),
    )
  })
  // The pool's `acquire` listeners would otherwise run as part of the request that released the client.
  hooks.wrap(prototype, '_pulseQueue', detached)
}
