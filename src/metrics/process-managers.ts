// Tells from the environment how this process was started, without loading node:cluster.
import type { Notices } from './app.js'

/** `aggregateClusterMetrics()` sets this variable to the primary's process ID, and the workers inherit it. */
export const PRIMARY_PID = 'SPLITTIME_CLUSTER_PRIMARY'

export const hasAggregatingPrimary = (): boolean => process.env[PRIMARY_PID] === String(process.ppid)

let reportedPm2 = false

/** In PM2's cluster mode the primary is PM2's daemon, so nothing can add up the workers' metrics. Says so once. */
export function reportPm2Worker(address: string, hasOwnPort: boolean, log: Notices): void {
  const { pm_id, exec_mode, instances } = process.env
  if (reportedPm2 || pm_id === undefined || exec_mode !== 'cluster_mode' || instances === '1') return
  reportedPm2 = true
  // With a metricsPort, the advice may have been followed already. One worker cannot tell.
  log.line(
    hasOwnPort ? 'info' : 'warn',
    {},
    `In PM2's cluster mode, ${address} gives the metrics of one worker alone. Each worker needs its own ` +
      'timing.metricsPort, such as 9464 + Number(process.env.NODE_APP_INSTANCE), and Prometheus must scrape them all',
  )
}
