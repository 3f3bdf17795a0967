import fc from 'fast-check'
import { expect, test } from 'vitest'
import { parse, service } from '../support/own-log.js'
import { rawGet } from '../support/wire.js'

test.each([
  [{}, ''],
  [{ SAMPLE: '0.999999999', SPLITS: 'all' }, `traceparent: 00-${'a'.repeat(32)}-${'b'.repeat(16)}-01\r\n`],
])('the fast path writes the same line as the general logger (%#)', async (env, traceparent) => {
  const { port, exited } = await service('pipe', { ...env, HAND_CLOCK: '1' })
  const micros = [
    0,
    1,
    10,
    100,
    999,
    1000,
    1001,
    86_400_000_500,
    ...fc.sample(fc.nat(5_000_000), { seed: 5, numRuns: 40 }),
  ]
  await rawGet(port, '/quiet')
  for (const [at, each] of micros.entries()) {
    const tail = `${at % 8 ? 'plain' : '"\\'}?ms=${each / 1000}`
    for (const route of ['ok', 'as-pino'])
      await rawGet(port, `/${route}/${tail}`, `x-request-id: ${'i'.repeat(100)}\r\n${traceparent}`)
  }
  await rawGet(port, '/end/exit')
  const { stdout } = await exited
  const linesOf = route =>
    stdout
      .replace(/"time":\d{13},/g, '')
      .split('\n')
      .filter(line => line.includes(`"path":"/${route}/`))
  expect(linesOf('ok')).toEqual(linesOf('as-pino').map(line => line.replaceAll('as-pino', 'ok')))
  expect(linesOf('ok').map(line => JSON.parse(line).completedMs)).toEqual(micros.map(each => each / 1000))
  expect(stdout).not.toContain('/quiet')
})

test('it installs no signal handler', async () => {
  expect((await service()).output.stderr).toContain('signal handlers: []')
})

test('a request that is in flight at a crash is recorded as failed', async () => {
  const { port, until, exited } = await service()
  rawGet(port, '/hang')
  await until(/hanging/)
  await rawGet(port, '/end/throw')
  expect(parse((await exited).stdout)).toMatchObject([
    { path: '/end/throw', outcome: 'sent' },
    { path: '/hang', outcome: 'failed', err: { message: expect.stringContaining('The process exited') } },
  ])
})
