import { expect, test } from 'vitest'
import { line, record, reportJson, T0 } from '../logs.js'

const HASH = 'hash (src/auth.js:8)'
const slow = (route, cause, causeMs, fields) =>
  record({ reqId: route, route, cause, causeMs, completedMs: causeMs, ...fields })

const stall = fields => line({ stallMs: 500, time: T0, ...fields, msg: 'stall' })
const victim = fields => slow('/cart', 'blocked', 400, { causeDetail: 'in other words', ...fields })

test.each([
  ['its request, in a log without routes or lines', { reqId: 'x', where: HASH }, { blockedBy: 'x' }],
  ['its request and line', { reqId: 'x', where: HASH }, { blockedBy: 'x', where: HASH }],
  [
    "its line, when that request's own stall was not logged",
    { reqId: 'x', where: HASH },
    { blockedBy: 'y', where: HASH },
  ],
  ['its line, outside any request', { where: HASH }, { where: HASH }],
  ['its process alone', { where: HASH }, {}],
])('a stall is joined to the requests that it held up by %s', async (_, culprit, blocked) => {
  const bystanders = stall({ reqId: 'z', where: 'other.js:1', stallMs: 100 }) + victim({ ...blocked, pid: 8 })
  const victims = victim(blocked) + victim({ ...blocked, sample: 0.5 })
  for (const log of [stall(culprit) + bystanders + victims, victims + bystanders + stall(culprit)]) {
    expect((await reportJson(log)).stalls.map(row => row.heldUp)).toEqual([3, 0])
  }
})
