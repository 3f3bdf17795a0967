import { setImmediate } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { catchUp, reportSoon } from '../../dist/src/record/backlog.js'

test('each request is reported once and in order, at the end of the turn or on catchUp', async () => {
  const reported = []
  const finish = name => reportSoon({ report: () => reported.push(name) })
  finish('a')
  expect(reported).toEqual([])
  await setImmediate()
  expect(reported).toEqual(['a'])
  finish('b')
  finish('c')
  catchUp()
  expect(reported).toEqual(['a', 'b', 'c'])
  await setImmediate()
  expect(reported).toHaveLength(3)
})
