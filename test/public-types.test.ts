import { expect, test } from 'vitest'
import { publicTypes } from './support/public-types.js'

test('the public types match their snapshot (after an intended change: npm run types:update)', async () => {
  await expect(publicTypes()).toMatchFileSnapshot('public-types.txt')
})
