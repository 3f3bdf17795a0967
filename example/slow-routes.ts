// One route for each of four ways to be slow. Their records say which.
import type { FastifyInstance } from 'fastify'
import { buildCsv } from './export.js'
import { startWarehouse } from './warehouse.js'

export async function slowRoutes(app: FastifyInstance): Promise<void> {
  const warehouse = await startWarehouse()
  app.addHook('onClose', async () => warehouse.close())

  // call: one slow answer from another service.
  const querystring = { type: 'object', properties: { ms: { type: 'integer', minimum: 0, maximum: 30_000 } } }
  app.get<{ Querystring: { ms?: number } }>('/slow', { schema: { querystring } }, request => {
    const ms = request.query.ms ?? Math.round(1100 + Math.random() ** 2 * 500)
    return request.split('db', () => warehouse.get('/stock', ms))
  })

  // repeated: a quick call for each order, where one for all would do.
  app.get('/orders', async () => {
    const orders = []
    for (let id = 1; id <= 40; id++) orders.push({ id, items: await warehouse.get(`/orders/${id}/items`, 30) })
    return orders
  })

  // cpu: while this runs, the process does nothing else.
  app.get('/export', (_request, reply) => reply.type('text/csv').send(buildCsv()))

  // blocked: it needs 50 ms, but someone else's export comes in meanwhile. That someone is played here.
  app.get('/cart', () => {
    setTimeout(() => app.inject('/export').catch(() => {}), 10)
    return warehouse.get('/cart', 50)
  })
}
