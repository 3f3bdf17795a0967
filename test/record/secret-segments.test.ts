import { expect, test } from 'vitest'
import { isRandomText, secretSegments } from '../../dist/src/record/secret-segments.js'

const RULES = { isSecretName: () => true, isFixedPair: () => false, hidesRandomText: true }
const secretsIn = (path, rules) => {
  const segments = path.split('/')
  return secretSegments(segments, { ...RULES, ...rules }).map(at => segments[at])
}

test.each([
  ['/user/token/ab', ['ab']],
  ['/api-keys//ab', ['ab']],
  ['/token/refresh', []],
  ['/token/password', []],
  ['/reset/sesame', ['sesame']],
  ['/reset/short', []],
  ['/reset/42/abc123xyz/profile', ['abc123xyz']],
  ['/verify-email/complete', []],
  ['/preset/sesame', []],
  ['/a/password=x', ['password=x']],
  ['/users/abc123xyz', []],
])('the secrets of %s are %j', (path, secrets) => {
  expect(secretsIn(path)).toEqual(secrets)
})

test("the app's own names and routes overrule the words", () => {
  expect(secretsIn('/token/ab', { isSecretName: () => false })).toEqual([])
  expect(secretsIn('/token/exchange', { isFixedPair: () => true })).toEqual([])
  expect(secretsIn(`/files/${'a1'.repeat(16)}`, { hidesRandomText: false })).toEqual([])
})

test.each([
  ['a1'.repeat(16), true],
  ['a1'.repeat(12), false],
  ['xK3pQz8mWv2LnB7cRt5Y', true],
  ['getUserProfileByEmailAddress', false],
  ['550e8400-e29b-41d4-a716-446655440000', false],
])('%s is random text: %s', (text, expected) => {
  expect(isRandomText(text)).toBe(expected)
})
