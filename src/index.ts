// For the types that these add to Fastify's.
import './timing/split.js'

export type { HandlerInterceptor, InterceptorRegistration, InterceptorRegistry } from './chain/contract.js'
export { CurrentRequestId } from './interceptors/current-request-id.js'
export { LoginInterceptor, type LoginOptions } from './interceptors/login.js'
export { ModelAndView, ModelInterceptor } from './interceptors/model.js'
export { RequestValue, ValueInterceptor } from './interceptors/request-value.js'
export { aggregateClusterMetrics } from './metrics/cluster.js'
export { type SplittimeOptions, splittime, splittime as default } from './plugin.js'
export { LogInterceptor } from './timing/log-interceptor.js'
export type { TimingOptions } from './timing/options.js'
