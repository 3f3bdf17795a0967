import type { FastifyReply, FastifyRequest } from 'fastify'

/** Code that runs around handlers, by the rules of Spring MVC's `HandlerInterceptor`. Each phase is optional. */
export interface HandlerInterceptor {
  /** Names it in records, splits and metrics. Default: the class name. */
  name?: string
  /**
   * The earliest Fastify hook at which `preHandle` may run. Default: `'preParsing'`, which is after the app's
   * `onRequest` hooks (cookies, sessions) and before the body is read. `'preHandler'` has the parsed body.
   */
  stage?: 'onRequest' | 'preParsing' | 'preHandler'
  /** Runs before the handler. Only `true` continues; `false` ends the request, with 403 unless you set a status. */
  preHandle?(request: FastifyRequest, reply: FastifyReply): boolean | Promise<boolean>
  /** Runs after the handler succeeded, before `result.payload` is serialised or rendered. It may change that. */
  postHandle?(request: FastifyRequest, reply: FastifyReply, result: { payload: unknown }): void | Promise<void>
  /** Runs exactly once when the exchange is over, however it ended, if `preHandle` returned `true`. */
  afterCompletion?(request: FastifyRequest, reply: FastifyReply, error: Error | undefined): void | Promise<void>
}

/** Where and when one interceptor runs. */
export interface InterceptorRegistration {
  /** Run only on these paths, such as `'/app/**'`. Default: all. */
  addPathPatterns(...patterns: (string | readonly string[])[]): this
  /** Never run on these paths. Exclusion wins. */
  excludePathPatterns(...patterns: (string | readonly string[])[]): this
  /** Lower numbers run `preHandle` first. Default: 0, with ties as registered. */
  order(order: number): this
}

export interface InterceptorRegistry {
  /** @example registry.addInterceptor(new AuthInterceptor()).addPathPatterns('/app/**').order(2) */
  addInterceptor(interceptor: HandlerInterceptor): InterceptorRegistration
}
