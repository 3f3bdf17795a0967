// Registers the proxy's routes. They exist only to label requests, and all share one handler.
import type { IncomingMessage } from 'node:http'
import type { FastifyInstance, FastifyServerOptions, RouteHandlerMethod } from 'fastify'
import type { ProxyRoute } from './route-url.js'

type Constraint = NonNullable<NonNullable<FastifyServerOptions['routerOptions']>['constraints']>[string]

function shapeOf(path: string): string {
  if (path.includes('//')) return 'gap'
  return path.endsWith('/') ? 'slash' : 'plain'
}

/**
 * A route constraint that prevents empty parameters. Without it, `/student/` would match `/student/:id`: it would get
 * the wrong label, and bypass a guard that excludes `/student/{id}`.
 */
export const pathShape: Constraint = {
  name: 'pathShape',
  storage() {
    const handlers = new Map()
    return { get: shape => handlers.get(shape) ?? null, set: (shape, handler) => handlers.set(shape, handler) }
  },
  deriveConstraint: request => shapeOf(((request as IncomingMessage).url as string).split(/[?#]/, 1)[0] as string),
}

/** Of two routes that differ only in their parameters' names, the first gives the label. */
export function addRoutes(app: FastifyInstance, routes: ProxyRoute[], handler: RouteHandlerMethod): void {
  const forms = new Set<string>()
  for (const { url, methods } of routes) {
    const form = url.replace(/::|(:)[\p{L}\p{N}_]+/gu, (match, parameter) => parameter ?? match)
    if (forms.has(form)) continue
    forms.add(form)
    const constraints = url.endsWith('*') ? {} : { [pathShape.name]: shapeOf(url) }
    app.route({ method: methods, url, constraints, handler })
  }
}
