// The measured route, on each framework.
import { once } from 'node:events'
import { createServer, type Server } from 'node:http'
import type { Express } from 'express'
import type { FastifyInstance } from 'fastify'

/** Returns the response body. Most contenders return it synchronously, without a promise. */
export type Handler = (id: string | undefined) => object | Promise<object>

/** A contender's app, still without the measured route. */
export interface Service {
  /** Adds the route: `/student/:id`, or else exactly `path`. */
  listen(path: string | undefined, handler: Handler): Promise<Server>
  close(): Promise<unknown>
  /** For a contender whose cost is partly in the handler. */
  wrap?(handler: Handler): Handler
  /** How many spans were exported, once it is closed. */
  spans?(): number
}

const ROUTE = '/student/:id'
const LOOPBACK = { host: '127.0.0.1', port: 0 }

export function onFastify(app: FastifyInstance): Service {
  return {
    async listen(path, handler) {
      const route = path === undefined ? ROUTE : decodeURI(path).replaceAll(':', '::')
      app.get<{ Params: { id?: string } }>(route, request => handler(request.params.id))
      await app.listen(LOOPBACK)
      return app.server
    },
    close: () => app.close(),
  }
}

export async function onExpress(setUp?: (app: Express, server: Server) => Promise<unknown>): Promise<Service> {
  const { default: express } = await import('express')
  const app = express()
  // Fastify's default keep-alive timeout. With Node's 5 s, connections would close while the contender waits for its
  // turn.
  const server = createServer({ keepAliveTimeout: 72_000 }, app)
  await setUp?.(app, server)
  return {
    async listen(path, handler) {
      const route = path === undefined ? ROUTE : path.replace(/[{}()[\]+!:]/g, '\\$&')
      app.get<{ id?: string }>(route, (request, response) => void response.json(handler(request.params.id)))
      await once(server.listen(LOOPBACK), 'listening')
      return server
    },
    close: () => once(server.close(), 'close'),
  }
}
