import type { FastifyReply } from 'fastify'

/** The method of a payload that must be turned into the real one, after `postHandle`. */
export const kRender = Symbol('splittime.render')

interface Renderable {
  [kRender](reply: FastifyReply): Promise<unknown>
}

export const isRenderable = (payload: unknown): payload is Renderable =>
  typeof payload === 'object' && payload !== null && kRender in payload
