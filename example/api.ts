import type { FastifyInstance } from 'fastify'
import { findStudent, listStudents } from './students.js'

export async function api(app: FastifyInstance): Promise<void> {
  app.get<{ Params: { id: number } }>(
    '/student/:id',
    { schema: { params: { type: 'object', properties: { id: { type: 'integer' } } } } },
    async (request, reply) => {
      const student = await request.split('db', () => findStudent(request.params.id))
      if (student === undefined) reply.code(404)
      return student ?? { message: 'There is no such student' }
    },
  )

  app.get('/api/students', request => request.split('db', listStudents))

  // Health checks come every few seconds: count them, and log them only when they are slow or fail.
  app.get('/healthz', { logLevel: 'warn' }, () => ({ status: 'ok' }))

  // Gives a dashboard an error to show.
  app.get('/fail', () => {
    throw new Error('This route always fails')
  })
}
