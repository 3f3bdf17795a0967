// redis (node-redis), through its channels. Its pool is wrapped, as it runs a task in the request that freed a client.
import { currentCaller, type Wait } from '../caller.js'
import { carried, detachChannel, detached, ending } from './context.js'
import type { Hooks, Method } from './hooks.js'
import type { Class, Package } from './modules.js'
import { redisName } from './names/redis.js'

const CALL = Symbol('splittime.call')

interface Traced {
  command?: string
  batchMode?: 'MULTI' | 'PIPELINE'
  [CALL]?: Wait | undefined
}

export function watchRedis(hooks: Hooks): void {
  // A pipeline is one round trip, and so one call, though each of its commands is announced too.
  hooks.subscribe<Traced>('tracing:node-redis:command:start', traced => {
    if (traced.batchMode === undefined) traced[CALL] = currentCaller()?.call('redis', redisName(traced.command))
  })
  hooks.subscribe<Traced>('tracing:node-redis:batch:start', traced => {
    traced[CALL] = currentCaller()?.call('redis', redisName(traced.batchMode))
  })
  for (const event of ['command:asyncStart', 'command:error', 'batch:asyncStart']) {
    hooks.subscribe<Traced>(`tracing:node-redis:${event}`, traced => traced[CALL]?.end())
  }
  detachChannel(hooks, 'tracing:node-redis:connect:start')
}

export function watchRedisPool(hooks: Hooks, client: Package): void {
  const { prototype } = client.exportsOf<{ RedisClientPool: Class }>('dist/lib/client/pool.js').RedisClientPool
  hooks.wrap<{ idleClients: number }>(prototype, 'execute', (execute, pool, args) => {
    if (pool.idleClients > 0 || typeof args[0] !== 'function') return execute.apply(pool, args)
    const wait = currentCaller()?.queue('redis pool')
    return ending(detached(execute, pool, [carried(args[0] as Method, wait)]), wait)
  })
}
