import { expect, test } from 'vitest'
import { line, record, reportJson, T0, tail } from './logs.js'

const log =
  record({ reqId: 'a', userId: 42, user: { plan: 'pro' } }) +
  record({ reqId: 'b', userId: '42', 'user.plan': 'free', time: T0 + 1000, route: '/health', path: '/health' }) +
  record({ reqId: 'c', userId: 420, beta: true, time: T0 + 2000, note: 'a=b' }) +
  record({ reqId: 'd', time: T0 + 3000, route: '/api/:id', path: '/api/1' })

test.each([
  ['--field userId=42', 'ab'],
  ['--field userId=42 --field userId=420', 'abc'],
  ['--field userId=42 --field user.plan=pro', 'a'],
  ['--field user.plan=free', 'b'],
  ['--field beta=true --field note=a=b', 'c'],
  ['--field constructor.name=Object', ''],
  ['--exclude /health', 'acd'],
  ['--exclude /health --exclude /api/**', 'ac'],
  ['--until 2025-03-01T10:00:02Z', 'ab'],
  ['--since 2025-03-01T10:00:01Z --until 2025-03-01T10:00:03Z', 'bc'],
])('%s keeps %j', async (flags, ids) => {
  const { stdout } = await tail(log, '--json', ...flags.split(' '))
  expect(Array.from(stdout.matchAll(/"reqId":"(\w)"/g), match => match[1]).join('')).toBe(ids)
  expect((await reportJson(log, ...flags.split(' '))).records).toBe(ids.length)
})

test('--exclude and --until apply to stalls and other lines too', async () => {
  const stall = line({ stallMs: 300, route: '/health', msg: 'stall' })
  expect((await reportJson(log + stall, '--exclude', '/a')).stalls).toHaveLength(1)
  expect((await reportJson(log + stall, '--exclude', '/health')).stalls).toEqual([])
  const lines = line({ msg: 'early' }) + log + line({ msg: 'late', time: T0 + 5000 })
  expect((await tail(lines, '--until', '2025-03-01T10:00:05Z')).stdout.match(/early|late/g)).toEqual(['early'])
})

test.each([
  ['--field userId', 'NAME=VALUE'],
  ['--field =42', 'NAME=VALUE'],
  ['--exclude health', '--exclude takes a route'],
  ['--until yesterday', '--until takes a duration'],
  ['--since 1h --until 2h', 'must be later than --since'],
])('refuses %s', async (flags, advice) => {
  expect(await tail('', ...flags.split(' '))).toMatchObject({ code: 2, stderr: expect.stringContaining(advice) })
})
