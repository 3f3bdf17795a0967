// A server's events are taken at `emit`, not by listeners. So it does not matter when the app adds or removes its own,
// and Node, which acts by itself on an event that has no listener, goes on doing so.
import type { IncomingMessage, ServerResponse } from 'node:http'
import type { IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2'
import type { Socket } from 'node:net'
import type { Log } from '../log/log.js'
import { isDisconnect } from '../wire/ending.js'
import { onClientError } from '../wire/servers.js'
import { watch } from '../wire/watch.js'
import { staysBare, watchBareStream } from './bare-stream.js'
import type { RequestDispatcher } from './dispatcher.js'
import { watchHandshake } from './handshake.js'
import type { Lifecycle } from './lifecycle.js'

/** Returns the function that undoes it. */
export function interceptEvents(life: Lifecycle, reception: RequestDispatcher, log: Log): () => void {
  const { server } = life
  const own = Object.hasOwn(server, 'emit') ? server.emit : undefined
  // Looked up each time, as OpenTelemetry may wrap the prototype's later.
  const emit = (args: unknown[]): boolean => Reflect.apply(own ?? Object.getPrototypeOf(server).emit, server, args)

  server.emit = (...args: unknown[]): boolean => {
    const [event, first, second] = args
    const req = first as IncomingMessage
    switch (event) {
      case 'request':
      case 'checkContinue':
      case 'checkExpectation':
        return reception.receive(watch(req, second as ServerResponse, reception), emit, args)
      case 'upgrade':
      case 'connect':
        // Over HTTP/2 a `connect` has a response.
        if (req.httpVersionMajor === 2)
          return reception.admit(watch(req, second as ServerResponse, reception), emit, args)
        return reception.admit(watchHandshake(req, second as Socket, reception), emit, args)
      case 'stream':
        if (!staysBare(server, second as IncomingHttpHeaders)) break
        return reception.receive(
          watchBareStream(first as ServerHttp2Stream, second as IncomingHttpHeaders, reception),
          emit,
          args,
        )
      case 'clientError':
        onClientError(reception, first as Error, second as Socket)
        break
      case 'sessionError':
        if (!isDisconnect(first as Error)) reception.clientError((first as NodeJS.ErrnoException).code ?? 'unknown')
        break
      case 'listening':
        life.start().catch(error => log.fault('The timing could not be started again', error))
        break
      case 'close':
        if (server.listening) break
        // Held back, so that the log is out when the callback of `server.close()` ends the process.
        life
          .stop()
          .catch(error => log.fault('The timing could not be stopped', error))
          .then(() => process.nextTick(emit, args))
        return server.listenerCount('close') > 0
    }
    return emit(args)
  }

  const { close } = server
  server.close = (...args) => {
    life.closing()
    return close.apply(server, args)
  }
  return () => Object.assign(server, { close, emit: (...args: unknown[]) => emit(args) })
}
