import http from 'node:http'
import { expect, onTestFinished, test } from 'vitest'
import { REQUESTS, total } from '../../support/app.js'
import { run, startExample } from '../../support/processes.js'
import { connect } from '../../support/wire.js'

async function example() {
  const service = await startExample()
  onTestFinished(() => service.stop('SIGKILL'))
  return { ...service, port: Number(new URL(service.url).port) }
}
const parse = log => log.split('\n').slice(0, -1).map(JSON.parse)

test('it serves its routes, logs them and counts them', async () => {
  const { url, stop, output } = await example()
  const statuses = {
    '/student/1': 200,
    '/student/0': 404,
    '/student/x': 400,
    '/slow?ms=1': 200,
    '/fail': 500,
    '/': 200,
    '/app/x': 401,
  }
  for (const [path, status] of Object.entries(statuses))
    expect([path, (await fetch(url + path)).status]).toEqual([path, status])
  const south = await (await fetch(`${url}/api/students?school=south`)).json()
  expect(south.map(student => student.school)).toEqual(['south', 'south'])
  expect((await fetch(`${url}/healthz`)).status).toBe(200)
  expect(total(await (await fetch(`${url}/metrics`)).text(), REQUESTS)).toBe(9)

  expect((await stop('SIGINT')).code).toBe(0)
  expect(parse(output.stdout)[0]).toMatchObject({
    route: '/student/:id',
    responseMs: expect.any(Number),
    completedMs: expect.any(Number),
  })
  expect(output.stderr).toContain(`${url}/student/1`)
})

test('it says clearly when its port is taken, or is no port', async () => {
  const { port } = await example()
  const second = PORT => run(process.execPath, ['--import', 'tsx', 'example/server.ts'], { env: { PORT } })
  expect(await second(String(port))).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^Port \d+ on 127.0.0.1 is taken.*PORT=\d+ npm start\n$/),
  })
  expect(await second('http')).toMatchObject({ code: 2, stderr: expect.stringContaining('PORT must be a number') })
})

test('with SIGTERM under load, its records equal the responses that clients got', async () => {
  const { port, child, exited } = await example()
  const client = connect('HTTP/1.1', port, new http.Agent({ keepAlive: true }))
  const got = []
  const worker = async (_, at) => {
    for (let sent = 0; sent < 5000; sent++) {
      const { status, headers } = await client.request(at % 4 ? '/student/1' : '/slow?ms=100').over
      if (status === undefined) return
      if (got.push(`${headers['x-request-id']} ${status} sent`) === 1000) child.kill('SIGTERM')
    }
  }
  await Promise.all(Array.from({ length: 20 }, worker))
  const { code, stdout } = await exited
  expect(code).toBe(0)
  expect(got.length).toBeGreaterThan(1000)
  expect(
    parse(stdout)
      .map(({ reqId, status, outcome }) => `${reqId} ${status} ${outcome}`)
      .sort(),
  ).toEqual(got.sort())
})
