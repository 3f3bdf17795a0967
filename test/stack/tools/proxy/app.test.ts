// The proxy in front of a server that is not ours: Prometheus, which also scrapes the proxy.
import { once } from 'node:events'
import { get } from 'node:http'
import { buffer } from 'node:stream/consumers'
import { gunzipSync } from 'node:zlib'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { launchBrowser } from '../../../support/browser.js'
import { freePort } from '../../../support/processes.js'
import { startPrometheus } from '../../../support/prometheus.js'
import { saved, startProxy } from '../../../tools/proxy/rig.js'

const GUARD = `export default registry => {
  registry.addInterceptor({ name: 'operators', preHandle: () => false }).addPathPatterns('/api/v1/status/config')
}`

let prometheus
let proxy
let first
beforeAll(async () => {
  // Each needs the other's address, so a first proxy holds the metrics port while Prometheus starts.
  const metricsPort = await freePort()
  first = await startProxy(`http://127.0.0.1:${await freePort()}`, ['--metrics-port', `${metricsPort}`])
  prometheus = await startPrometheus({ targets: [first.metricsUrl] })
  await first.stop()
  proxy = await startProxy(prometheus.url, [
    `--metrics-port=${metricsPort}`,
    '--route=/api/v1/query',
    '--route=/api/v1/label/{name}/values',
    `--interceptors=${saved('guard.mjs', GUARD)}`,
  ])
})
afterAll(() => Promise.all([first?.stop(), proxy?.stop(), prometheus?.stop()]))

async function direct(path, headers = {}) {
  const [response] = await once(get(prometheus.url, { path, headers, agent: false }), 'response')
  return { status: response.statusCode, headers: response.headers, bytes: await buffer(response) }
}

test.each([
  ['/api/v1/query?query=1%2B+2&time=1', 200],
  ['/api/v1/query?query=(', 400],
  ['/api/v1/status/buildinfo', 200],
  ['/classic/static/js/graph/index.js', 200],
  ['/', 302],
  ['/no/such/page', 404],
])('%s is answered as Prometheus answers it', async (path, status) => {
  const headers = { 'accept-encoding': 'gzip' }
  const [theirs, ours] = [await direct(path, headers), await proxy.send(path, { headers })]
  expect([theirs.status, ours.status]).toEqual([status, status])
  expect(ours.bytes).toEqual(theirs.bytes)
  const framing = { date: 0, 'transfer-encoding': 0 }
  expect({ ...ours.headers, ...framing }).toEqual({ ...theirs.headers, ...framing, 'x-request-id': ours.id })
})

test('a form is posted, and its answer stays compressed', async () => {
  const headers = { 'content-type': 'application/x-www-form-urlencoded', 'accept-encoding': 'gzip' }
  const sent = await proxy.send('/api/v1/query', { method: 'POST', headers, body: 'query=6*7&time=1' })
  expect(JSON.parse(`${gunzipSync(sent.bytes)}`).data.result).toEqual([1, '42'])
})

test("/metrics is Prometheus's own, and the proxy's histograms can be queried through the proxy", async () => {
  expect((await proxy.send('/metrics')).text).toContain('prometheus_build_info')
  for (const name of ['job', 'instance']) await (await proxy.send(`/api/v1/label/${name}/values`)).record()
  await prometheus.scraped()
  const query = 'sum(http_server_request_duration_seconds_count{http_route="/api/v1/label/:name/values"})'
  const answer = (await proxy.send(`/api/v1/query?${new URLSearchParams({ query })}`)).json()
  expect(answer.data.result[0].value[1]).toBe('2')
})

test('a spelling that Prometheus takes for a guarded path does not get past the guard', async () => {
  for (const path of ['/api/v1/status/config', '/api/v1/status/%63onfig', '/api/v1/status%2Fconfig']) {
    expect(`${(await direct(path)).bytes}`).toContain('scrape_configs')
    expect(await (await proxy.send(path)).record()).toMatchObject({ status: 403, stoppedBy: 'operators' })
  }
  expect((await proxy.send('/api/v1/query/../status/config')).status).toBe(400)
})

test('its web page works in a browser', async () => {
  const browser = await launchBrowser()
  onTestFinished(() => browser.close())
  const page = await browser.newPage()
  const answers = []
  page.on('response', response => answers.push(response))
  await page.goto(`${proxy.url}/classic/graph?g0.expr=up&g0.tab=1`)
  await page.getByRole('cell', { name: /^up\{instance=.*job="splittime"/ }).waitFor()
  expect(answers.length).toBeGreaterThan(5)
  expect(answers.filter(answer => !answer.headers()['x-request-id']).map(answer => answer.url())).toEqual([])
})

test('once Prometheus has stopped, the answer is 502', async () => {
  await prometheus.stop()
  expect(await (await proxy.send('/-/ready')).record()).toMatchObject({ status: 502, err: { code: 'ECONNREFUSED' } })
})
