import { fileURLToPath } from 'node:url'
import cookie from '@fastify/cookie'
import formbody from '@fastify/formbody'
import session from '@fastify/session'
import view from '@fastify/view'
import { Eta } from 'eta'
import Fastify, { type FastifyInstance } from 'fastify'
import { LoginInterceptor, ModelInterceptor, splittime, ValueInterceptor } from 'splittime'
import { api } from './api.js'
import { pages, sharedAttributes } from './pages.js'
import { RoleInterceptor } from './role-interceptor.js'
import { signIn } from './sign-in.js'
import { slowRoutes } from './slow-routes.js'
import { school } from './students.js'

export async function buildApp(
  secrets: { password: string; sessionSecret: string },
  nativeHistograms = false,
): Promise<FastifyInstance> {
  const app = Fastify()
  // Interceptors also run on unmatched paths, which are outside the site's scope and so have no session.
  const login = new LoginInterceptor({
    isLoggedIn: request => request.session?.user,
    loginPath: '/login',
    homePath: '/app',
  })

  await app.register(splittime, {
    timing: {
      explain: true,
      nativeHistograms,
      // Server-Timing tells anyone how long things take. A public service should give a predicate here.
      serverTiming: true,
    },
    interceptors(registry) {
      registry.addInterceptor(login).addPathPatterns('/app/**', '/login')
      registry.addInterceptor(new RoleInterceptor()).addPathPatterns('/app/**')
      registry.addInterceptor(new ValueInterceptor(school, request => (request.query as { school?: string }).school))
      registry.addInterceptor(new ModelInterceptor(sharedAttributes)).excludePathPatterns('/api/**')
    },
  })

  await app.register(api)
  await app.register(slowRoutes)
  await app.register(async site => {
    await site.register(cookie)
    await site.register(session, {
      secret: secrets.sessionSecret,
      saveUninitialized: false,
      cookie: { secure: 'auto', sameSite: 'lax', maxAge: 3_600_000 },
    })
    await site.register(formbody)
    await site.register(view, {
      engine: { eta: new Eta({ autoEscape: true, cache: true }) },
      root: fileURLToPath(new URL('views', import.meta.url)),
      production: true,
    })
    await site.register(pages)
    await site.register(signIn, { login, password: secrets.password })
  })
  return app
}
