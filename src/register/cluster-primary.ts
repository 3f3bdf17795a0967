// All that `splittime/register` loads in a cluster's primary process. The build bundles it into cluster-primary.cjs.
export { aggregateClusterMetrics } from '../metrics/cluster.js'
