// For the types that it adds to Node's request.
import './node/request.js'

export { aggregateClusterMetrics } from './metrics/cluster.js'
export type { TimingOptions } from './node/options.js'
export { timeServer } from './node/time-server.js'
