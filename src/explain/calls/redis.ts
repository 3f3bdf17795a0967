// redis (node-redis). From 5.12 its commands are seen through its channels; older versions are wrapped.
import { currentCaller, type Wait } from '../caller.js'
import { bindToRequest, callOutsideRequest, endWhenSettled, traceOutsideRequest } from './context.js'
import type { AnyFunction, Hooks } from './hooks.js'
import { type Class, isOlder, type Package } from './modules.js'
import { redisName } from './names/redis.js'

const CALL = Symbol('splittime.call')

interface RedisTrace {
  command?: string
  batchMode?: 'MULTI' | 'PIPELINE'
  [CALL]?: Wait | undefined
}

export function watchRedis(hooks: Hooks): void {
  // A pipeline is one round trip, and so one call, though each of its commands is announced too.
  hooks.subscribe<RedisTrace>('tracing:node-redis:command:start', traced => {
    if (traced.batchMode === undefined) traced[CALL] = currentCaller()?.call('redis', redisName(traced.command))
  })
  hooks.subscribe<RedisTrace>('tracing:node-redis:batch:start', traced => {
    traced[CALL] = currentCaller()?.call('redis', redisName(traced.batchMode))
  })
  for (const event of ['command:asyncStart', 'command:error', 'batch:asyncStart']) {
    hooks.subscribe<RedisTrace>(`tracing:node-redis:${event}`, traced => traced[CALL]?.end())
  }
  traceOutsideRequest(hooks, 'tracing:node-redis:connect:start')
}

/** The first version of `@redis/client` that has the channels. */
const FIRST_WITH_CHANNELS = '5.12'

export function watchRedisClient(hooks: Hooks, client: Package): void {
  if (isOlder(client.version, FIRST_WITH_CHANNELS)) wrapCommands(hooks, client)
  if (!isOlder(client.version, '5')) wrapPool(hooks, client)
}

function wrapCommands(hooks: Hooks, client: Package): void {
  const prototypeOf = (file: string): object => client.exportsOf<{ default: Class }>(file).default.prototype
  hooks.wrap(prototypeOf('dist/lib/client/socket.js'), 'connect', callOutsideRequest)
  hooks.wrap(prototypeOf('dist/lib/client/commands-queue.js'), 'addCommand', (addCommand, queue, args) => {
    const call = currentCaller()?.call('redis', redisName((args[0] as unknown[] | undefined)?.[0]))
    return endWhenSettled(addCommand.apply(queue, args), call)
  })

  // A batch is one call. It runs outside the request, so that `addCommand` does not record its commands as well.
  const wrapBatch = (method: string, nameOf: (args: unknown[]) => string): void =>
    hooks.wrap(prototypeOf('dist/lib/client/index.js'), method, (execute, self, args) => {
      const call = currentCaller()?.call('redis', nameOf(args))
      return endWhenSettled(callOutsideRequest(execute, self, args), call)
    })
  if (isOlder(client.version, '5')) {
    // Only a transaction has a chain ID, which is a symbol.
    wrapBatch('multiExecutor', args => (args.some(arg => typeof arg === 'symbol') ? 'MULTI' : 'PIPELINE'))
  } else {
    wrapBatch('_executeMulti', () => 'MULTI')
    wrapBatch('_executePipeline', () => 'PIPELINE')
  }
}

/** The pool would otherwise run a queued task in the context of the request that freed a client. */
function wrapPool(hooks: Hooks, client: Package): void {
  const { prototype } = client.exportsOf<{ RedisClientPool: Class }>('dist/lib/client/pool.js').RedisClientPool
  hooks.wrap<{ idleClients: number; _self?: object }>(prototype, 'execute', (execute, pool, args) => {
    if (typeof args[0] !== 'function') return execute.apply(pool, args)
    const loan = currentCaller()?.borrow(pool._self ?? pool, pool.idleClients > 0 ? undefined : 'redis pool')
    const task = bindToRequest(args[0] as AnyFunction, loan && { end: () => loan.granted() })
    return endWhenSettled(callOutsideRequest(execute, pool, [task]), loan)
  })
}
