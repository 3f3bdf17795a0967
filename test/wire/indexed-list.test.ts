import fc from 'fast-check'
import { expect, test } from 'vitest'
import { IndexedList } from '../../dist/src/wire/indexed-list.js'

test('after any additions and removals it has the same members as a Set', () => {
  const steps = fc.array(fc.tuple(fc.boolean(), fc.nat(7)), { maxLength: 60 })
  const property = fc.property(steps, changes => {
    const items = Array.from({ length: 8 }, (_, id) => ({ id, index: -1 }))
    const [list, set] = [new IndexedList(), new Set()]
    for (const [adds, id] of changes) {
      const item = items[id]
      if (!adds) expect(list.remove(item)).toBe(set.delete(item))
      else if (!set.has(item)) list.add(set.add(item) && item)
    }
    expect(list.members.map(({ id }) => id).sort()).toEqual([...set].map(({ id }) => id).sort())
  })
  fc.assert(property, { seed: 1 })
})
