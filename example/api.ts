import { setTimeout } from 'node:timers/promises'
import type { FastifyInstance } from 'fastify'
import { findStudent, listStudents } from './students.js'

const integers = (name: string, limits: object = {}): object => ({
  type: 'object',
  properties: { [name]: { type: 'integer', ...limits } },
})

export async function api(app: FastifyInstance): Promise<void> {
  app.get<{ Params: { id: number } }>(
    '/student/:id',
    { schema: { params: integers('id') } },
    async (request, reply) => {
      const student = await request.split('db', () => findStudent(request.params.id))
      if (student === undefined) reply.code(404)
      return student ?? { message: 'There is no such student' }
    },
  )

  app.get('/api/students', request => request.split('db', listStudents))

  // Health checks come every few seconds: count them, and log them only when they are slow or fail.
  app.get('/healthz', { logLevel: 'warn' }, () => ({ status: 'ok' }))

  // These two give a dashboard something to show.
  const delay = { querystring: integers('ms', { minimum: 0, maximum: 30_000 }) }
  app.get<{ Querystring: { ms?: number } }>('/slow', { schema: delay }, async request => {
    const ms = request.query.ms ?? Math.round(200 + Math.random() ** 2 * 1300)
    await request.split('db', () => setTimeout(ms))
    return { waitedMs: ms }
  })

  app.get('/fail', () => {
    throw new Error('This route always fails')
  })
}
