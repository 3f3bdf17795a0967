import { expect, test } from 'vitest'
import { shorten } from '../../../dist/src/tools/view/shorten.js'

test('a long query keeps its table and its conditions', () => {
  const columns = Array.from({ length: 30 }, (_, index) => `"items"."column_${index}"`).join(', ')
  expect(shorten(`select ${columns} from "items" where "order_id" = ?`)).toBe(
    'select "items"."column_0", … from "items" where "order_id" = ?',
  )
})

test('any other long text keeps both of its ends, and a short one stays whole', () => {
  expect(shorten(`/start${'/x'.repeat(500)}/end`)).toMatch(/^\/start[/x]{64} … [/x]{146}\/end$/)
  const nested = `select id from users where ${'a = ? and '.repeat(8)}id in (select id from admins)`
  expect(shorten(nested)).toBe(nested)
})
