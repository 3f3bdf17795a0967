import { expect, test } from 'vitest'
import { combine } from '../../dist/src/metrics/combine.js'
import { handOver, receive } from '../../dist/src/metrics/handover.js'
import { toProtobuf } from '../../dist/src/metrics/protobuf.js'

const values = Array.from({ length: 7000 }, (_, at) => ({ labels: { at }, value: at % 2 ? at : Number.NaN }))
const families = [
  { name: 'large', help: 'x', type: 'gauge', values },
  { name: 'empty', help: 'x', type: 'counter', values: [] },
]

async function turnsDuring(work) {
  let turns = 0
  let timer = setImmediate(function count() {
    turns++
    timer = setImmediate(count)
  })
  await work()
  clearImmediate(timer)
  return turns
}

test('a handover arrives whole, and lets requests run between its slices', async () => {
  const received = []
  const send = (message, sent) => {
    receive(received, JSON.parse(JSON.stringify(message)))
    sent(null)
  }
  expect(await turnsDuring(() => handOver({ send }, {}, families))).toBeGreaterThanOrEqual(10)
  expect(received).toEqual(families)
})

test.each([
  ['adding up workers', () => combine([families])],
  ['writing protobuf', () => toProtobuf(families, {})],
])('%s lets requests run', async (_name, work) => {
  expect(await turnsDuring(work)).toBeGreaterThanOrEqual(10)
})
