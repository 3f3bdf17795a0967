// Imported for its types: it adds `request.split` to Fastify's.
import './fastify/split.js'

export type { HandlerInterceptor, InterceptorRegistration, InterceptorRegistry } from './chain/contract.js'
export { LogInterceptor } from './fastify/log-interceptor.js'
export type { TimingOptions } from './fastify/options.js'
export { type SplittimeOptions, splittime, splittime as default } from './fastify/plugin.js'
export { CurrentRequestId } from './interceptors/current-request-id.js'
export { LoginInterceptor, type LoginOptions } from './interceptors/login.js'
export { ModelAndView, ModelInterceptor } from './interceptors/model.js'
export { RequestValue, ValueInterceptor } from './interceptors/request-value.js'
export { aggregateClusterMetrics } from './metrics/cluster.js'
