// What `splittime/register` loads once the process has a server. The build bundles it into runtime.cjs.
import type { Server } from 'node:net'
import { interceptEvents } from '../node/events.js'
import { isMarkedTimed } from '../wire/timed-mark.js'
import { loadConfig } from './config.js'
import { ProcessTiming } from './process-timing.js'
import { reportToRun } from './run-status.js'
import { failStartUp, type RegisterVariables } from './variables.js'

export { hookFastify } from '../node/frameworks/fastify.js'

let timing: ProcessTiming | Promise<ProcessTiming> | undefined

/** Times an HTTP server, unless the app does that itself. A bad setting ends the process. */
export function attach(server: Server, variables: RegisterVariables): void {
  if (isMarkedTimed(server)) {
    if (timing === undefined) reportToRun(variables.runStatus, 'timed-by-app')
    return
  }
  try {
    timing ??= start(variables)
    if (timing instanceof Promise) attachWhenLoaded(server, timing).catch(failStartUp)
    else timing.add(server)
  } catch (error) {
    failStartUp(error)
  }
}

function start(variables: RegisterVariables): ProcessTiming | Promise<ProcessTiming> {
  const config = variables.config === undefined ? {} : loadConfig('SPLITTIME_CONFIG', variables.config)
  if (config instanceof Promise) return config.then(loaded => new ProcessTiming(variables, loaded))
  return new ProcessTiming(variables, config)
}

/** Requests that arrive while the config is loading wait for it, so that none is missed. */
async function attachWhenLoaded(server: Server, loading: Promise<ProcessTiming>): Promise<void> {
  const waiting: unknown[][] = []
  const stopHolding = interceptEvents(server, (emit, args) =>
    args[0] === 'request' ? waiting.push(args) > 0 : emit(args),
  )
  const loaded = await loading
  stopHolding()
  loaded.add(server)
  // On a later tick, so that an error which a listener throws is the app's own uncaught exception.
  for (const args of waiting) setImmediate(() => Reflect.apply(server.emit, server, args))
}
