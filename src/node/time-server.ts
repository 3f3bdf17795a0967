import type { Server as HttpServer, IncomingMessage } from 'node:http'
import type { Http2SecureServer, Http2Server } from 'node:http2'
import { Server } from 'node:net'
import { flushLines, Log } from '../log/log.js'
import { badOption, check } from '../options.js'
import { setUp } from '../timing/set-up.js'
import { isWatched, watchServer } from '../wire/servers.js'
import { released } from '../wire/waits.js'
import { RequestDispatcher } from './dispatcher.js'
import { interceptEvents } from './events.js'
import { Lifecycle } from './lifecycle.js'
import { checkTiming, type TimingOptions } from './options.js'
import { PATH_RULES } from './path.js'

const timed = new WeakSet<Server>()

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
  const life = new Lifecycle(server)
  const settings = setUp(life, log, PATH_RULES, options)
  const reception = new RequestDispatcher(life, settings, options)
  life.onClose(async () => {
    await released(reception)
    await flushLines()
    log.flushNow()
  })
  // At once, so that a server which already listens loses no request meanwhile.
  const undo = interceptEvents(life, reception, log)
  timed.add(server)
  try {
    await life.start()
    watchServer(server, reception, false)
  } catch (error) {
    undo()
    timed.delete(server)
    await life.stop()
    throw error
  }
}
