import { subscribe } from 'node:diagnostics_channel'
import type { Server as HttpServer, IncomingMessage } from 'node:http'
import type { Http2SecureServer, Http2Server } from 'node:http2'
import { Server } from 'node:net'
import { flushLines, Log } from '../log/log.js'
import { badOption, check } from '../options.js'
import { setUp } from '../timing/set-up.js'
import { isWatched, watchServer } from '../wire/servers.js'
import { markTimed } from '../wire/timed-mark.js'
import { released } from '../wire/waits.js'
import { handleEvent, interceptEvents } from './events.js'
import { FASTIFY_CHANNEL, hookFastify } from './frameworks/fastify.js'
import { Lifecycle } from './lifecycle.js'
import { checkTiming, type TimingOptions } from './options.js'
import { PATH_RULES } from './path.js'
import { RouteTable } from './route-table.js'
import { TimeServerDispatcher } from './time-server-dispatcher.js'

const timed = new WeakSet<Server>()

// On import, because a Fastify app is created before its server can be given to `timeServer`.
subscribe(FASTIFY_CHANNEL, hookFastify)

/**
 * Request IDs, timing logs and histograms at `GET /metrics`, for a `node:http`, `https` or `http2` server.
 *
 * @example await timeServer(http.createServer(expressApp), { explain: true })
 */
export async function timeServer<Request = IncomingMessage>(
  server: HttpServer | Http2Server | Http2SecureServer,
  options: TimingOptions<Request> = {},
): Promise<void> {
  check("timeServer's first argument", server, [
    'a node:http, https or http2 server, such as http.createServer(app)',
    value => value instanceof Server && 'setTimeout' in value,
  ])
  checkTiming(options)
  if (timed.has(server) || isWatched(server)) {
    throw badOption('this server is already timed. Call timeServer once, and not beside the Fastify plugin')
  }

  const log = new Log(options.logger)
  const lifecycle = new Lifecycle(server)
  const routes = new RouteTable(setUp(lifecycle, log, PATH_RULES, options), options.templates)
  const dispatcher = new TimeServerDispatcher(server, routes, lifecycle, options)
  lifecycle.onReady(() => dispatcher.frameworks.detect())
  lifecycle.onClose(async () => {
    await released(dispatcher)
    await flushLines()
    log.flushNow()
  })
  // Before anything is awaited, so that a server which already listens loses no request meanwhile.
  const undo = intercept(server, dispatcher, lifecycle)
  timed.add(server)
  markTimed(server)
  try {
    await lifecycle.start()
    watchServer(server, dispatcher, false)
  } catch (error) {
    undo()
    timed.delete(server)
    await lifecycle.stop()
    throw error
  }
}

/** Times the server's requests, and starts and stops with it. Returns the function that undoes it. */
function intercept(server: Server, dispatcher: TimeServerDispatcher, lifecycle: Lifecycle): () => void {
  const { log } = dispatcher.settings
  const stopIntercepting = interceptEvents(server, (emit, args) => {
    if (args[0] === 'listening') {
      lifecycle.start().catch(error => log.fault('The timing could not be started again', error))
    } else if (args[0] === 'close' && !server.listening) {
      // The event is delayed, so that the log is written before the callback of `server.close()` ends the process.
      lifecycle
        .stop()
        .catch(error => log.fault('The timing could not be stopped', error))
        .then(() => process.nextTick(emit, args))
      return server.listenerCount('close') > 0
    }
    return handleEvent(dispatcher, emit, args)
  })
  const { close } = server
  server.close = (...args) => {
    lifecycle.closing()
    return close.apply(server, args)
  }
  return () => {
    stopIntercepting()
    server.close = close
  }
}
