import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { vi } from 'vitest'
import { stringify } from 'yaml'
import { freePort, program, root, scratch, start } from './processes.js'

/**
 * Starts Prometheus on a free loopback port, and resolves once it has scraped every target.
 *
 * `targets` are URLs or `host:port`, scraped at /metrics under the name `job`. `config` replaces top-level keys of the
 * configuration, and `configFile` all of it. `features` are further values of --enable-feature.
 *
 * @example
 * const prometheus = await startPrometheus({ targets: [service.url] })
 * await prometheus.scraped()
 * expect(await prometheus.value('sum(http_server_request_duration_seconds_count)')).toBe(3)
 * await prometheus.stop()
 */
export async function startPrometheus({
  targets,
  job = 'splittime',
  interval = '250ms',
  config,
  configFile,
  features = [],
}) {
  const folder = scratch()
  const hosts = targets.map(target => target.replace(/^https?:\/\//, '').split('/')[0])
  const generated = join(folder, 'prometheus.yml')
  writeFileSync(
    generated,
    stringify({
      global: { scrape_interval: interval, evaluation_interval: '1s' },
      rule_files: [join(root, 'prometheus/rules/*.yml')],
      scrape_configs: [{ job_name: job, static_configs: [{ targets: hosts }] }],
      ...config,
    }),
  )
  const address = `127.0.0.1:${await freePort()}`
  const flags = [
    `--config.file=${configFile ?? generated}`,
    `--storage.tsdb.path=${join(folder, 'data')}`,
    `--web.listen-address=${address}`,
    // By default Prometheus waits 5 s before it first looks at its targets.
    '--scrape.discovery-reload-interval=100ms',
    `--enable-feature=${['exemplar-storage', ...features]}`,
  ]
  let server
  const url = `http://${address}`

  /** The `data` of an answer from /api/v1. */
  const api = async (path, parameters = {}) => {
    const answer = await (await fetch(`${url}/api/v1/${path}?${new URLSearchParams(parameters)}`)).json()
    if (answer.status !== 'success') throw new Error(`${answer.error}\n${JSON.stringify(parameters)}`)
    return answer.data
  }
  /** An instant query's series, as `{ labels, value }`. */
  const query = async expression =>
    (await api('query', { query: expression })).result.map(({ metric, value }) => ({
      labels: metric,
      value: Number(value[1].replace('Inf', 'Infinity')),
    }))
  /** The value of a query that gives exactly one series. */
  const value = async expression => {
    const series = await query(expression)
    if (series.length !== 1) throw new Error(`${series.length} series, not 1, from ${expression}`)
    return series[0].value
  }
  /** Resolves once every target has answered a scrape that began after this call. */
  const scraped = async () => {
    const fresh = `timestamp(up) > ${Date.now() / 1000} and up == 1`
    await vi.waitFor(
      async () => {
        if ((await query(fresh)).length >= hosts.length) return
        const errors = (await api('targets')).activeTargets.map(target => `${target.scrapeUrl} ${target.lastError}`)
        throw new Error(`Prometheus has not scraped all of ${hosts.join(', ')}\n${errors.join('\n')}`)
      },
      { timeout: 45_000, interval: 50 },
    )
  }

  const stop = () => server.stop()
  /** Starts it, with the data that it had if it ran before. */
  const resume = async () => {
    server = start(program('prometheus'), flags)
    try {
      await server.until(/Server is ready to receive web requests/)
      await scraped()
    } catch (error) {
      await stop()
      throw error
    }
  }

  await resume()
  return { url, api, query, value, scraped, stop, resume }
}
