import { existsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, expect, onTestFinished, test } from 'vitest'
import { parse } from 'yaml'
import { read } from '../../grafana/committed.js'
import { program, run, runCli, scratch, startExample } from '../../support/processes.js'

/** The services as docker-compose resolves them. `config` needs no daemon. */
async function resolve(env = {}) {
  const unset = { EXAMPLE_PORT: '', GRAFANA_PORT: '', PROMETHEUS_PORT: '', DOCKER_SOCKET: '' }
  // In place of the checkout's own .env.
  const empty = join(scratch(), '.env')
  writeFileSync(empty, '')
  const args = ['--env-file', empty, '--profile', 'load', 'config']
  const { code, stdout, stderr } = await run(program('docker-compose'), args, { env: { ...unset, ...env } })
  expect(code, stderr).toBe(0)
  return parse(stdout).services
}

let services
beforeAll(async () => {
  services = await resolve()
})

test('only the load waits for a profile, and each image has a version', () => {
  expect(Object.keys(services).sort()).toEqual(['alloy', 'example', 'grafana', 'load', 'loki', 'prometheus'])
  expect(Object.keys(services).filter(name => services[name].profiles)).toEqual(['load'])
  for (const { image } of Object.values(services).filter(service => !service.build)) {
    expect(image).toMatch(/:v?\d+\.\d+\.\d+$/)
  }
})

test('ports bind to 127.0.0.1, and replicas of the example claim no fixed one unless asked', async () => {
  expect(Object.values(services).flatMap(service => service.ports ?? [])).toEqual([
    '127.0.0.1::3000/tcp',
    '127.0.0.1:3001:3000/tcp',
    '127.0.0.1:9090:9090/tcp',
  ])
  expect((await resolve({ EXAMPLE_PORT: '3000' })).example.ports).toEqual(['127.0.0.1:3000:3000/tcp'])
})

test('Prometheus finds the replicas by the name of their service, and keeps exemplars', () => {
  const [{ names, type, port }] = parse(read('prometheus/prometheus.yml')).scrape_configs[0].dns_sd_configs
  expect(type).toBe('A')
  expect(services[names[0]].ports[0]).toContain(`:${port}/`)
  expect(services.prometheus.command).toContain('--enable-feature=exemplar-storage')
})

test('the example serves native histograms, and Prometheus keeps the classic ones beside them', () => {
  expect(services.example.environment.NATIVE_HISTOGRAMS).toBe('true')
  expect(parse(read('prometheus/prometheus.yml')).scrape_configs[0]).toMatchObject({
    scrape_native_histograms: true,
    always_scrape_classic_histograms: true,
  })
})

test('each mounted file exists and is read-only, and each configuration that a command names is mounted', () => {
  for (const { volumes = [], command = [] } of Object.values(services)) {
    const mounts = volumes.map(volume => volume.split(':')).filter(([source]) => source.startsWith('/'))
    for (const [source, , mode] of mounts) {
      expect(mode, source).toBe('ro')
      if (source !== '/var/run/docker.sock') expect(existsSync(source), source).toBe(true)
    }
    for (const path of command.join(' ').match(/\/etc\/\S+/g) ?? []) {
      expect(mounts.map(([, target]) => target)).toContain(path)
    }
  }
})

test("the load profile's plan gets the answers it expects, with errors and aborts among them", async () => {
  const example = await startExample()
  onTestFinished(() => example.stop())
  const [, ...args] = services.load.command.map(word => word.replace('/etc/splittime/', 'grafana/'))
  const brief = ['--url', example.url, '--duration', '3s', '--rate', '200', '--connections', '600', '--json', '-']
  const { code, stdout, stderr } = await runCli([...args, ...brief])
  expect(code, stdout + stderr).toBe(0)
  const failing = JSON.parse(stdout).requests.filter(request => Object.keys(request.errors).length > 0)
  expect(failing.map(request => request.name)).toEqual(['abort'])
  await example.until(/"outcome":"aborted"/)
  await example.until(/"status":500/)
})
