import type { FastifyReply } from 'fastify'

/** The method that renders a payload such as a ModelAndView. It is called after `postHandle`. */
export const kRender = Symbol('splittime.render')

interface Renderable {
  [kRender](reply: FastifyReply): Promise<unknown>
}

export const isRenderable = (payload: unknown): payload is Renderable =>
  typeof payload === 'object' && payload !== null && kRender in payload
