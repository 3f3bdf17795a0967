import { describe, expect, test } from 'vitest'
import { line, record, times } from '../logs/logs.js'
import { load } from './loaded-store.js'
import { SHOP, WHERE } from './shop.js'

describe('a request', () => {
  test('links to its blocker, and the blocker to its stall and its victims', async () => {
    const { detail } = await load(SHOP)
    expect(detail({ request: 'cart1' }).blocker).toMatchObject({ id: 'export', path: '/export' })
    expect(detail({ request: 'export' })).toMatchObject({ victimCount: 2, lines: [{ stallMs: 1150, where: WHERE }] })
  })

  test('links to the request that held its pool, and back', async () => {
    const { detail } = await load(
      record({ reqId: 'holder' }) + record({ reqId: 'waiter', cause: 'pool', heldBy: 'holder' }),
    )
    expect(detail({ request: 'waiter' }).holder.id).toBe('holder')
    expect(detail({ request: 'holder' }).victims.map(row => row.id)).toEqual(['waiter'])
  })

  test('is told from others with its ID, and has only its own lines', async () => {
    const request = (pid, msg) => line({ pid, reqId: 'req-1', msg }) + record({ pid, reqId: 'req-1', path: `/${msg}` })
    const gap = times(3, () => line({ msg: 'restarting' }))
    const { detail, dashboard } = await load(request(1, 'a') + request(2, 'b') + gap + request(1, 'c'))
    for (const { serial, path } of dashboard({}).latest) {
      const { lines, sameId } = detail({ request: 'req-1', line: serial })
      expect([lines.map(each => `/${each.text}`), sameId.length]).toEqual([[path], 2])
    }
    expect(detail({ request: 'req-1' }).record.path).toBe('/c')
  })

  test("is found by tail's short ID, without an ID, and before it has ended", async () => {
    const reqId = '3f2a9c1e-5b7d-4e21-9a44-0c6f1d2e8b90'
    const { detail } = await load(
      record({ reqId }) + record({ reqId: undefined }) + line({ reqId: 'open', msg: 'started' }),
    )
    expect(detail({ request: '3f2a9c1e' }).record.id).toBe(reqId)
    expect(detail({ line: 2 }).record).toMatchObject({ serial: 2, id: undefined })
    expect(detail({ request: 'open' })).toMatchObject({ record: undefined, lines: [{ text: 'started' }] })
  })
})
