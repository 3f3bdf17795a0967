import { createHash, timingSafeEqual } from 'node:crypto'
import type { FastifyInstance } from 'fastify'
import { type LoginInterceptor, ModelAndView } from 'splittime'

declare module 'fastify' {
  interface Session {
    user?: { name: string; role: string }
  }
}

const digest = (text: string): Buffer => createHash('sha256').update(text).digest()

const FORM = {
  type: 'object',
  required: ['username', 'password'],
  properties: { username: { type: 'string', minLength: 1, maxLength: 40 }, password: { type: 'string' } },
}

/** A demonstration: any name will do with the one password, and "admin" gets that role. */
export async function signIn(
  app: FastifyInstance,
  options: { login: LoginInterceptor; password: string },
): Promise<void> {
  const { login, password } = options

  app.get('/login', request => new ModelAndView('login', { returnTo: login.returnTo(request) }))

  app.post<{ Body: { username: string; password: string } }>(
    '/login',
    { schema: { body: FORM } },
    async (request, reply) => {
      const { username } = request.body
      const returnTo = login.returnTo(request)
      if (!timingSafeEqual(digest(request.body.password), digest(password))) {
        reply.code(401)
        return new ModelAndView('login', { returnTo, username, error: 'That password is wrong.' })
      }
      // A new session ID, so that one planted before the login is worth nothing after it.
      await request.session.regenerate()
      request.session.user = { name: username, role: username === 'admin' ? 'admin' : 'teacher' }
      return new ModelAndView(`redirect:${returnTo}`)
    },
  )

  app.post('/logout', async request => {
    await request.session.destroy()
    return new ModelAndView('redirect:/')
  })
}
