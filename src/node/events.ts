// A server's events are intercepted at `emit`, not by listeners. So it does not matter when the app adds or removes its
// own listeners, and Node keeps its default behaviour for an event that has none.
import type { IncomingMessage, ServerResponse } from 'node:http'
import type { IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2'
import type { Server, Socket } from 'node:net'
import { isDisconnect } from '../wire/ending.js'
import { onClientError } from '../wire/servers.js'
import { watch } from '../wire/watch.js'
import { staysBare, watchBareStream } from './bare-stream.js'
import type { Emit, RequestDispatcher } from './dispatcher.js'
import { watchHandshake } from './handshake.js'

/** Gives a server's events to `intercept`, along with the way to pass them on. Returns the function that undoes it. */
export function interceptEvents(server: Server, intercept: (emit: Emit, args: unknown[]) => boolean): () => void {
  const own = Object.hasOwn(server, 'emit') ? server.emit : undefined
  // Looked up each time, as OpenTelemetry may wrap the prototype's `emit` later.
  const emit: Emit = args => Reflect.apply(own ?? Object.getPrototypeOf(server).emit, server, args)
  let active = true
  server.emit = (...args: unknown[]): boolean => (active ? intercept(emit, args) : emit(args))
  return () => {
    active = false
  }
}

/** Times the event if it brings a request, counts it if it is a client's error, and passes it on. */
export function handleEvent(dispatcher: RequestDispatcher, emit: Emit, args: unknown[]): boolean {
  const [event, first, second] = args
  const req = first as IncomingMessage
  switch (event) {
    case 'request':
    case 'checkContinue':
    case 'checkExpectation':
      return dispatcher.dispatch(watch(req, second as ServerResponse, dispatcher), emit, args)
    case 'upgrade':
    case 'connect': {
      // Over HTTP/2 a `connect` has a response.
      const exchange =
        req.httpVersionMajor === 2
          ? watch(req, second as ServerResponse, dispatcher)
          : watchHandshake(req, second as Socket, dispatcher)
      return dispatcher.dispatch(exchange, emit, args)
    }
    case 'stream': {
      const headers = second as IncomingHttpHeaders
      if (!staysBare(dispatcher.server, headers)) break
      return dispatcher.dispatch(watchBareStream(first as ServerHttp2Stream, headers, dispatcher), emit, args)
    }
    case 'clientError':
      onClientError(dispatcher, first as Error, second as Socket)
      break
    case 'sessionError':
      if (!isDisconnect(first as Error)) dispatcher.clientError((first as NodeJS.ErrnoException).code ?? 'unknown')
      break
  }
  return emit(args)
}
