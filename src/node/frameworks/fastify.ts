// Fastify 4 and 5 without the plugin, through public hooks. Fastify is never imported: the app brings its own.
import type { IncomingMessage } from 'node:http'
import { stateOf } from '../request-state.js'
import { hookNestBehind } from './nest.js'

interface FastifyRequest {
  raw: IncomingMessage
  params: unknown
  routeOptions?: { url?: string }
  /** Before Fastify 4.10, in place of `routeOptions`. */
  routerPath?: string
}

type HookDone = () => void

export interface FastifyApp {
  server: object
  addHook(name: 'onRoute', hook: (route: { url: string; handler: object }) => void): unknown
  addHook(name: 'onRequest', hook: (request: FastifyRequest, reply: unknown, done: HookDone) => void): unknown
  addHook(
    name: 'onError',
    hook: (request: FastifyRequest, reply: unknown, error: Error, done: HookDone) => void,
  ): unknown
}

/** Fastify announces each new instance here, before the app can add anything to it. */
export const FASTIFY_CHANNEL = 'fastify.initialization'

const templatesByServer = new WeakMap<object, string[]>()

/** The route templates of the Fastify app that made this server, if one did. */
export function fastifyTemplatesOf(server: object): string[] | undefined {
  return templatesByServer.get(server)
}

/** Takes a message of `FASTIFY_CHANNEL`. The hooks do nothing for requests that are not timed here. */
export function hookFastify(message: unknown): void {
  const { fastify } = message as { fastify: FastifyApp }
  const templates: string[] = []
  templatesByServer.set(fastify.server, templates)
  fastify.addHook('onRoute', route => {
    templates.push(route.url)
    hookNestBehind(route.handler)
  })
  fastify.addHook('onRequest', function splittimeRoute(request, _reply, done) {
    const state = stateOf(request.raw)
    if (state !== undefined) {
      state.routes.learnOnce(templates, all => all)
      state.paramsHolder = request
      const { url } = request.routeOptions ?? { url: request.routerPath }
      if (url !== undefined) state.setRoute(state.routes.forTemplate(url))
    }
    done()
  })
  fastify.addHook('onError', function splittimeError(request, _reply, error, done) {
    stateOf(request.raw)?.fail(error)
    done()
  })
}
