import type { FastifyReply, FastifyRequest } from 'fastify'

/** Code that runs around handlers, by the rules of Spring MVC's `HandlerInterceptor`. Each phase is optional. */
export interface HandlerInterceptor {
  /** The interceptor's name in records, splits and metrics. Default: the class name. */
  name?: string
  /**
   * The earliest Fastify hook at which `preHandle` may run. Default: `'preParsing'`, which is after the app's
   * `onRequest` hooks (cookies, sessions) and before the body is read. `'preHandler'` has the parsed body.
   */
  stage?: 'onRequest' | 'preParsing' | 'preHandler'
  /**
   * Runs before the handler. Return `true` to continue, or `false` to end the request (403 unless you set a status).
   */
  preHandle?(request: FastifyRequest, reply: FastifyReply): boolean | Promise<boolean>
  /** Runs after the handler has succeeded, before the payload is serialised. It may replace `result.payload`. */
  postHandle?(request: FastifyRequest, reply: FastifyReply, result: { payload: unknown }): void | Promise<void>
  /** Runs exactly once when the request is over, however it ended, provided that `preHandle` returned `true`. */
  afterCompletion?(request: FastifyRequest, reply: FastifyReply, error: Error | undefined): void | Promise<void>
}

/** Where and when one interceptor runs. */
export interface InterceptorRegistration {
  /** Run only on these paths, such as `'/app/**'`. Default: all. */
  addPathPatterns(...patterns: (string | readonly string[])[]): this
  /** Never run on these paths, even if `addPathPatterns` includes them. */
  excludePathPatterns(...patterns: (string | readonly string[])[]): this
  /** Lower numbers run `preHandle` first. Equal numbers run in the order of registration. Default: 0. */
  order(order: number): this
}

export interface InterceptorRegistry {
  /** @example registry.addInterceptor(new AuthInterceptor()).addPathPatterns('/app/**').order(2) */
  addInterceptor(interceptor: HandlerInterceptor): InterceptorRegistration
}
