import fc from 'fast-check'
import { pino } from 'pino'
import { expect, test } from 'vitest'
import { jsonLogger } from '../../dist/src/log/json-logger.js'

function linesOf(use) {
  const ours: string[] = []
  const pinos: string[] = []
  use(jsonLogger(line => ours.push(line)))
  use(pino({}, { write: line => pinos.push(line) }))
  return [ours, pinos].map(lines => lines.map(line => line.replace(/"time":\d{13}/, '')))
}

test('it writes what pino writes, for any JSON value', () => {
  for (const value of fc.sample(fc.jsonValue(), { seed: 3, numRuns: 200 })) {
    const [ours, pinos] = linesOf(logger => logger.warn({ value, absent: undefined }, 'é "x"'))
    expect(ours).toEqual(pinos)
  }
})

test('it writes what pino writes for a BigInt and a cycle', () => {
  const cycle = { at: new Date(0), list: [1n, undefined], self: {} }
  cycle.self = cycle
  const [ours, pinos] = linesOf(logger => logger.error({ id: 2n ** 70n, cycle }, 'odd'))
  expect(ours).toEqual(pinos)
})

test.each(['trace', 'info', 'warn', 'error', 'fatal', 'silent'])('a child at level %s keeps the same lines', level => {
  const [ours, pinos] = linesOf(logger => {
    for (const method of ['info', 'warn', 'error']) logger.child({}, { level })[method]({}, method)
  })
  expect(ours).toEqual(pinos)
})
