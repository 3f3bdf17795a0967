import type { Socket } from 'node:net'
import { onClientError, type ServerHost, watchServer } from '../wire/servers.js'
import { isMarkedTimed, markTimed } from '../wire/timed-mark.js'
import type { Internals } from './internals.js'

/** Watches every server that the app listens with. For `localhost`, Fastify starts one for each address. */
export function watchServers(fastify: Internals, host: ServerHost): void {
  const { root } = fastify
  const http2 = root.initialConfig.http2 === true
  watchServer(root.server, host, http2)
  root.server.prependListener('clientError', (error, socket) => onClientError(host, error, socket as Socket))
  root.addHook('onListen', done => {
    for (const server of fastify.extraServers()) {
      watchServer(server, host, http2)
      if (isMarkedTimed(root.server)) markTimed(server)
      // Once this event has a listener, Node no longer answers the client, so the main server's listeners must.
      server.on('clientError', (error, socket) => root.server.emit('clientError', error, socket))
    }
    done()
  })
}
