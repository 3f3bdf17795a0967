import { Registry } from 'prom-client'
import { setUpMetrics } from '../../dist/src/metrics/set-up.js'

/** The metrics without a server, so that a test chooses each request's duration. */
export function metricsRig(options = {}, labelNames = []) {
  const registry = new Registry()
  let scraper
  const app = { server: {}, prefix: '', onReady() {}, addScrapeRoute: (_path, _url, given) => (scraper = given) }
  const metrics = setUpMetrics(app, { registry, ...options }, {}, () => 0, labelNames)
  const finish = (series, seconds, labels) => {
    const record = { reqId: 'id', outcome: 'completed', status: 200, completedMs: seconds * 1000, responseMs: 1 }
    series.finish(record, true, Date.now(), labels)
  }
  return { metrics, registry, finish, scrape: async (headers = {}) => (await scraper(headers)).body }
}
