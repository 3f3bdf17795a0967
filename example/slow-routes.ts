// One route for each of six ways to be slow. Their records say which.
import { setTimeout as sleep } from 'node:timers/promises'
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

  // wait: each attempt is quick, and the time goes to the pauses between them.
  app.get('/retry', async function reserveStock() {
    for (let attempt = 0; attempt < 3; attempt++) {
      await warehouse.get('/reservations', 5)
      await sleep(180 * 2 ** attempt)
    }
    return { reserved: false }
  })

  // pool: the till has one connection, and someone else's refund has it. That someone is played here.
  app.get('/refund', () => warehouse.askTill('/refunds', 1300))
  app.get('/checkout', async () => {
    app.inject('/refund').catch(() => {})
    await sleep(20)
    return await warehouse.askTill('/payments', 10)
  })

  // cpu: while this runs, the process does nothing else.
  app.get('/export', (_request, reply) => reply.type('text/csv').send(buildCsv()))

  // blocked: it needs 50 ms, but someone else's export comes in meanwhile. That someone is played here.
  app.get('/cart', () => {
    setTimeout(() => app.inject('/export').catch(() => {}), 10)
    return warehouse.get('/cart', 50)
  })
}
