import { expect, test } from 'vitest'
import { parseJson } from '../../../../dist/src/tools/logs/parse/json.js'
import { line, record, reportJson, tail } from '../logs.js'

const LONG = '9007199254740993'
const withLong = (text, digits = LONG) => text.replaceAll('"LONG"', digits)

test('only integers that a double cannot hold become strings', () => {
  const json = `{"a":${LONG},"b":[ -${LONG}],"c":9007199254740991,"d":0.${LONG},"e":"\\":${LONG}","f":${LONG}e3}`
  expect(parseJson(json)).toEqual({ ...JSON.parse(json), a: LONG, b: [`-${LONG}`] })
})

test.each([
  ['plain', text => text],
  ["in Docker's wrapper", text => `${JSON.stringify({ log: text, stream: 'stdout' })}\n`],
])('a long integer keeps its digits, %s', async (_, wrap) => {
  expect((await tail(wrap(withLong(line({ invoice: 'LONG', msg: 'billed' }))))).stdout).toContain(`invoice=${LONG}`)
  const own = record({ reqId: 'LONG', userId: 'LONG' })
  const log = wrap(withLong(own)) + wrap(withLong(own, '9007199254740992'))
  expect((await reportJson(log)).slowest[0].reqId).toBe(LONG)
  expect((await reportJson(log, '--field', `userId=${LONG}`)).records).toBe(1)
  expect((await reportJson(log, '--by', 'userId')).groups).toHaveLength(2)
  expect((await tail(log, '--json', '--id', LONG)).stdout).toBe(withLong(own))
})
