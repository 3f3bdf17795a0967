import type { FastifyInstance, FastifyRequest } from 'fastify'
import { ModelAndView } from 'splittime'
import { listStudents, school } from './students.js'

const NAVIGATION = [
  { href: '/', label: 'Home' },
  { href: '/app', label: 'Overview' },
  { href: '/app/students', label: 'Students' },
  { href: '/app/admin', label: 'Admin' },
]

/** What every view gets, through a ModelInterceptor. No handler below knows of it. */
export function sharedAttributes(request: FastifyRequest): object {
  return {
    navigation: NAVIGATION.map(link => ({ ...link, current: link.href === request.routeOptions.url })),
    userName: request.session.user?.name,
    requestId: request.id,
  }
}

export async function pages(app: FastifyInstance): Promise<void> {
  app.get('/', () => new ModelAndView('home'))
  app.get('/app', () => new ModelAndView('overview'))
  app.get('/app/admin', { config: { role: 'admin' } }, () => new ModelAndView('admin'))

  app.get('/app/students', async request => {
    const students = await request.split('db', listStudents)
    return new ModelAndView('students', { students, school: school.get() })
  })

  app.get('/denied', (_request, reply) => {
    reply.code(403)
    return new ModelAndView('denied')
  })
}
