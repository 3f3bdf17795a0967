// The proxy in front of nginx, which closes idle connections without having said when it will.
import { writeFileSync } from 'node:fs'
import { Agent } from 'node:http'
import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { expect, onTestFinished, test, vi } from 'vitest'
import { freePort, program, scratch, start } from '../../../../support/processes.js'
import { startProxy } from '../../../../tools/proxy/rig.js'

async function behindProxy(keepAlive) {
  const [folder, port] = [scratch(), await freePort()]
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(name => `${name}_temp_path ${name};`)
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid nginx.pid; events {}
    http {
      access_log off; keepalive_timeout ${keepAlive}; ${temporary.join(' ')}
      server {
        listen 127.0.0.1:${port};
        location / { return 200 $connection_requests; }
        location /closes-if-reused { if ($connection_requests != 1) { return 444; } return 200 new; }
        location /odd { return 999 odd; }
      }
    }`,
  )
  const nginx = start(program('nginx'), ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'])
  onTestFinished(() => nginx.stop())
  const url = `http://127.0.0.1:${port}`
  await vi.waitFor(() => fetch(url), { timeout: 30_000 })
  const proxy = await startProxy(url)
  onTestFinished(() => proxy.stop())
  return proxy
}

test('GETs that come just as keepalive_timeout runs out are all answered, and recorded once', async () => {
  // So short a time gives the race hundreds of chances in a few seconds.
  const proxy = await behindProxy('10ms')
  const agent = new Agent({ keepAlive: true })
  onTestFinished(() => agent.destroy())
  const statuses = []
  for (let burst = 0; burst < 240; burst++) {
    const answers = await Promise.all(Array.from({ length: 10 }, () => proxy.send('/', { agent })))
    statuses.push(...answers.map(answer => answer.status))
    // The pauses differ, to fall on both sides of the moment at which nginx closes.
    await delay(burst % 12)
  }
  expect(statuses.filter(status => status !== 200)).toEqual([])
  expect((await proxy.stop()).stdout.match(/"msg":"completed"/g)).toHaveLength(statuses.length)
})

test('a GET that nginx hangs up on goes once more, and a POST does not', async () => {
  const proxy = await behindProxy('60s 60s')
  await (await proxy.send('/')).record()
  expect((await proxy.send('/')).text).toBe('2')
  expect((await proxy.send('/closes-if-reused')).text).toBe('new')
  await (await proxy.send('/')).record()
  expect((await proxy.send('/closes-if-reused', { method: 'POST' })).status).toBe(502)
})

test('its status of 999 passes through', async () => {
  const sent = await (await behindProxy('60s')).send('/odd')
  expect([sent.status, sent.text, (await sent.record()).status]).toEqual([999, 'odd', 999])
})
