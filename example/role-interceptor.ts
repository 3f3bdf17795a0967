import type { FastifyReply, FastifyRequest } from 'fastify'
import type { HandlerInterceptor } from 'splittime'

declare module 'fastify' {
  interface FastifyContextConfig {
    role?: string
  }
}

/** A guard of one's own. The route's `config` says what it needs, as an annotation would in Spring. */
export class RoleInterceptor implements HandlerInterceptor {
  preHandle(request: FastifyRequest, reply: FastifyReply): boolean {
    const { role } = request.routeOptions.config
    if (role === undefined || request.session.user?.role === role) return true
    reply.redirect('/denied')
    return false
  }
}
