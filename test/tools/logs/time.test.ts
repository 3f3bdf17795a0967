import { afterEach, expect, test, vi } from 'vitest'
import { parseTime, parseWhen } from '../../../dist/src/tools/logs/time.js'
import { record, report, reportJson } from './logs.js'

afterEach(() => vi.unstubAllEnvs())

test.each([
  '2025-03-01T13:00Z',
  '2025-03-01t13:00:00.000999z',
  '2025/03/01 13:00 UTC',
  '2025-03-01T14:00+01',
  '2025-03-01T18:30:00+0530',
  '2025-03-01T14:00:00+01:00[Europe/Paris]',
  '2025-03-01 14:00:00,000 +0100 CET',
  '2025-03-01 07:00:00 -0600 CST',
  '2025-03-01 10:00:00 -0300 -03',
  '2025-03-01 14:00 CET',
  'Sat Mar 01 2025 14:00:00 GMT+0100 (Central European Standard Time)',
  'Sat, 01 Mar 2025 13:00:00 GMT',
  'March 1, 2025, 8:00 AM EST',
  '01/Mar/2025:13:00:00 +0000',
])('reads %s, in a flag and in a log', async text => {
  expect(parseTime(text)).toEqual({ time: Date.UTC(2025, 2, 1, 13) })
  expect((await reportJson(record({ time: text }))).from).toBe('2025-03-01T13:00:00.000Z')
})

test('a date or a time without a zone is local', () => {
  vi.stubEnv('TZ', 'America/New_York')
  expect(parseTime('2025-03-01').time).toBe(Date.UTC(2025, 2, 1, 5))
  expect(parseTime('2025-07-01 12:30 AM').time).toBe(Date.UTC(2025, 6, 1, 4, 30))
})

test.each([
  ['2025-02-30', 'not in the calendar'],
  ['2025-02-29T10:00Z', 'not in the calendar'],
  ['2025-13-01', 'not in the calendar'],
  ['2025-03-01 14:00 IST', 'IST can stand for more than one time zone'],
  ['2025-03-01 14:00 CST', 'CST can stand for more than one time zone'],
  ['2025-03-01T25:00', 'Start with the year'],
  ['2025-03-01T14:00+25:00', 'Start with the year'],
  ['01/02/2025', 'Start with the year'],
])('refuses %s', (text, problem) => {
  expect(parseTime(text)).toEqual({ problem: expect.stringContaining(problem) })
})

test('a duration counts back from now', () => {
  expect(['10m', '1.5h', '2 d'].map(text => parseWhen(text, 0).time)).toEqual([-600_000, -5_400_000, -172_800_000])
})

test("says why a log's times cannot be read", async () => {
  const { stdout } = await report(record({ time: '2025-03-01 14:00:00 IST' }))
  expect(stdout).toContain('IST can stand for more than one time zone')
})
