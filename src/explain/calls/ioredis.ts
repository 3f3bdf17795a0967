// ioredis is wrapped, because its channel announces a command only when it is written, which may be from another
// request's turn, and because a subscriber hides the `unhandledRejection` of a command that nobody awaits.
import { currentCaller, type Wait } from '../caller.js'
import { connecting } from './context.js'
import type { Hooks, Method } from './hooks.js'
import type { Class, Package } from './modules.js'
import { redisName } from './names/redis.js'

/** A command is sent again after a reconnection or a redirection. Only the first time is it sent by its own request. */
const SEEN = Symbol('splittime.seen')

interface Settling {
  resolve: Method
  reject: Method
  [SEEN]?: true
}

interface Command extends Settling {
  name: string
}

interface Pipeline extends Settling {
  _queue: Command[]
}

export function watchIoredis(hooks: Hooks, ioredis: Package): void {
  const index = ioredis.exportsOf<Record<'default' | 'Cluster' | 'Pipeline', Class>>('built/index.js')
  const { kCallbacks } = ioredis.exportsOf<{ kCallbacks: symbol }>('built/autoPipelining.js')

  for (const { prototype } of [index.default, index.Cluster]) {
    hooks.wrap(prototype, 'connect', connecting)
    hooks.wrap(prototype, 'sendCommand', (sendCommand, client, args) => {
      const command = args[0] as Command
      follow(command, command.name)
      return sendCommand.apply(client, args)
    })
  }

  // An app's pipeline is one round trip, and so one call. An automatic one gathers the commands of many requests.
  hooks.wrap<Pipeline>(index.Pipeline.prototype, 'sendCommand', (sendCommand, pipeline, args) => {
    const command = args[0] as Command
    if (kCallbacks in pipeline) follow(command, command.name)
    else command[SEEN] = true
    return sendCommand.apply(pipeline, args)
  })
  hooks.wrap<Pipeline>(index.Pipeline.prototype, 'exec', (exec, pipeline, args) => {
    if (!(kCallbacks in pipeline)) follow(pipeline, pipeline._queue[0]?.name === 'multi' ? 'multi' : 'pipeline')
    return exec.apply(pipeline, args)
  })
}

function follow(work: Settling, name: string): void {
  if (work[SEEN]) return
  work[SEEN] = true
  const call = currentCaller()?.call('redis', redisName(name))
  if (call === undefined) return
  work.resolve = after(call, work.resolve)
  work.reject = after(call, work.reject)
}

function after(call: Wait, settle: Method): Method {
  return function (outcome) {
    call.end()
    return settle.call(this, outcome)
  }
}
