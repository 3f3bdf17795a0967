// The alternatives to splittime, each set up as its own documentation shows. Packages load on demand, so that no
// process loads another contender's code.
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import type { Express } from 'express'
import Fastify, { type FastifyInstance, type FastifyPluginAsync, type FastifyServerOptions } from 'fastify'
import type { Service } from './service.js'
import { startTracing, type TracingOptions } from './tracing.js'

/** A UUID as the request's ID, sent back in a header. */
export function withRequestId(options: FastifyServerOptions = {}): FastifyInstance {
  return Fastify({ ...options, genReqId: () => randomUUID() }).addHook('onRequest', (request, reply, done) => {
    reply.header('x-request-id', request.id)
    done()
  })
}

export async function addFastifyMetrics(app: FastifyInstance, options: object = {}): Promise<void> {
  const { default: plugin } = await import('fastify-metrics')
  await app.register(plugin as unknown as FastifyPluginAsync<Record<string, unknown>>, {
    endpoint: '/metrics',
    ...options,
  })
}

export async function addPromster(app: FastifyInstance): Promise<void> {
  const { plugin, getSummary, getContentType } = await import('@promster/fastify')
  // Its types are written against Fastify 4; it runs unchanged on 5.
  await app.register(plugin as unknown as FastifyPluginAsync)
  app.get('/metrics', async (_, reply) => reply.type(getContentType()).send(await getSummary()))
}

/** The cheapest way to one line for a request: no child loggers, and pino's buffered, asynchronous destination. */
export async function addAsyncLine(app: FastifyInstance): Promise<void> {
  const { default: pino } = await import('pino')
  const destination = pino.destination({ minLength: 4096, sync: false })
  const logger = pino(destination)
  app.addHook('onResponse', (request, reply, done) => {
    const route = request.routeOptions.url
    if (route !== '/metrics') {
      const { id: reqId, method, url: path } = request
      logger.info({ reqId, method, path, route, status: reply.statusCode, completedMs: reply.elapsedTime }, 'completed')
    }
    done()
  })
  app.addHook('onClose', async () => {
    destination.end()
    await once(destination, 'close')
  })
}

/** Builds a service after OpenTelemetry has patched `node:http`. */
export async function withTracing(build: () => Service, options?: TracingOptions): Promise<Service> {
  const tracing = await startTracing(options)
  const service = build()
  return { ...service, spans: tracing.spans, close: () => service.close().then(tracing.shutdown) }
}

/** What splittime gives an Express app: an ID sent back, one line, a histogram by route, and process metrics. */
export async function addExpressPeers(app: Express): Promise<void> {
  const { default: promBundle } = await import('express-prom-bundle')
  const { pinoHttp } = await import('pino-http')
  // First, so that a scrape is answered before it can be logged.
  app.use(promBundle({ includeMethod: true, includePath: true, promClient: { collectDefaultMetrics: {} } }))
  app.use(
    pinoHttp({
      genReqId(_request, response) {
        const id = randomUUID()
        response.setHeader('x-request-id', id)
        return id
      },
    }),
  )
}
