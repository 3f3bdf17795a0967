// ioredis is wrapped, because its channel announces a command only when it is written, which may be from another
// request's turn, and because a subscriber hides the `unhandledRejection` of a command that nobody awaits.
import { currentCaller, type Wait } from '../caller.js'
import { aroundConnect } from './context.js'
import type { AnyFunction, Hooks } from './hooks.js'
import type { Class, Package } from './modules.js'
import { redisName } from './names/redis.js'

/** Marks a recorded command. ioredis sends it again after a reconnection or a redirection, from another context. */
const SEEN = Symbol('splittime.seen')

interface Settleable {
  resolve: AnyFunction
  reject: AnyFunction
  [SEEN]?: true
}

interface IoredisCommand extends Settleable {
  name: string
}

interface Pipeline extends Settleable {
  _queue: IoredisCommand[]
}

export function watchIoredis(hooks: Hooks, ioredis: Package): void {
  const index = ioredis.exportsOf<Record<'default' | 'Cluster' | 'Pipeline', Class>>('built/index.js')
  const { kCallbacks } = ioredis.exportsOf<{ kCallbacks: symbol }>('built/autoPipelining.js')

  for (const { prototype } of [index.default, index.Cluster]) {
    hooks.wrap(prototype, 'connect', aroundConnect)
    hooks.wrap(prototype, 'sendCommand', (sendCommand, client, args) => {
      const command = args[0] as IoredisCommand
      recordCall(command, command.name)
      return sendCommand.apply(client, args)
    })
  }

  // An app's pipeline is one round trip, and so one call. An automatic one gathers the commands of many requests.
  hooks.wrap<Pipeline>(index.Pipeline.prototype, 'sendCommand', (sendCommand, pipeline, args) => {
    const command = args[0] as IoredisCommand
    if (kCallbacks in pipeline) recordCall(command, command.name)
    else command[SEEN] = true
    return sendCommand.apply(pipeline, args)
  })
  hooks.wrap<Pipeline>(index.Pipeline.prototype, 'exec', (exec, pipeline, args) => {
    if (!(kCallbacks in pipeline)) recordCall(pipeline, pipeline._queue[0]?.name === 'multi' ? 'multi' : 'pipeline')
    return exec.apply(pipeline, args)
  })
}

function recordCall(work: Settleable, name: string): void {
  if (work[SEEN]) return
  work[SEEN] = true
  const call = currentCaller()?.call('redis', redisName(name))
  if (call === undefined) return
  work.resolve = endingCall(call, work.resolve)
  work.reject = endingCall(call, work.reject)
}

function endingCall(call: Wait, settle: AnyFunction): AnyFunction {
  return function (outcome) {
    call.end()
    return settle.call(this, outcome)
  }
}
