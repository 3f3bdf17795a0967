import fc from 'fast-check'
import { expect, test } from 'vitest'
import { hideQuotedValues } from '../../dist/src/record/quoted-values.js'

const FRAMES =
  '\n    at run (/app/node_modules/.pnpm/pg@8.1.0/node_modules/@a/b.js:3:4)\n    at file:///app/token/x.js?v=1:2:3'

/** `«…»` marks what must be replaced. */
test.each([
  'invalid input syntax for type uuid: «"sesame"»',
  'value «"99999999999"» is out of range for type integer',
  'Key (lower(email))=«(ann (x))» already exists.',
  'Failing row contains «(1, sesame).»',
  `unterminated quoted string at or near «"'sesame"»`,
  "Duplicate entry «'o'sesame'» for key 'users.name'",
  "Incorrect integer value: «'ses\name'» for column 'n' at row 1",
  "for the right syntax to use near «'sesame')'» at line 1",
  'E11000 duplicate key error collection: shop.users index: name_1 dup key: «{ name: "sesame" }»',
  'Cast to ObjectId failed for value «"sesame" (type string)» at path "_id"',
  'Failed query: insert into u values ($1)\nparams: «sesame,2»',
  "ERR unknown command 'nope', with args beginning with: «'sesame'»",
  '"p" with value «"sesame"» fails to match the required pattern: /^x/',
  "Invalid enum value. Expected 'a' | 'b', received «'sesame'»",
  'The "fd" argument must be of type number. Received type string «(\'sesame\')»',
  '550 <«ann.lee+shop@mail.example.com»> is unknown, and so is «bo@example.org».',
  'sent Bearer «sesame.123» and «eyJhbGciOiJub25l.e30.c2ln»',
  'data: { name: "a", passwordHash: «"sesame"», "api_key":«"ses\\"ame"» } /x?client_secret=«sesame»&a=1',
  'POST https://hooks.example/services/T01/«V1StGXR8Z5jdHi6BmyT9qA» failed',
  'relation "users" does not exist',
  'syntax error at or near "form"',
  `Unexpected token '<', "<!DOCTYPE "... is not valid JSON`,
  '"undefined" is not valid JSON',
  'Update of 3 rows failed - no Bearer token, and Basic authentication is off',
  'GET http://registry:4873/@scope/name and http://[::1]:80/@a',
])('%s', marked => {
  const [text, clean] = [marked.replace(/[«»]/g, ''), marked.replace(/«.*?»/gs, '[Redacted]')]
  expect(hideQuotedValues(text)).toBe(clean)
  expect(hideQuotedValues(`Error: ${text}${FRAMES}`)).toBe(`Error: ${clean}${FRAMES}`)
})

test("the values in the statement that Knex puts before a driver's message", () => {
  expect(hideQuotedValues("update `t2` set `a` = 'it\\'s - x', `b` = 4921 where `c` = $1 - Lock wait timeout")).toBe(
    'update `t2` set `a` = ?, `b` = ? where `c` = $1 - Lock wait timeout',
  )
})

test('no part of a text that JSON.parse refuses', () => {
  const padding = fc.string({ unit: fc.constantFrom(...'Z \n'), maxLength: 40 })
  const property = fc.property(padding, padding, fc.boolean(), (before, after, bare) => {
    const text = bare ? `ZZ${after}` : `{"${before.replaceAll('\n', '')}":ZZ${after}}`
    expect(() => JSON.parse(text)).toThrow(
      expect.toSatisfy(
        ({ message, stack }) => !/Z/.test(hideQuotedValues(message) + hideQuotedValues(stack.split('\n    at ')[0])),
      ),
    )
  })
  fc.assert(property, { seed: 2, numRuns: 200 })
})

test("a URL's password, whatever it holds", () => {
  const password = fc.string({ unit: fc.constantFrom(...'aB3/#?@:%&=+!$'), minLength: 1, maxLength: 20 })
  const property = fc.property(password, fc.constantFrom('app', ''), (secret, user) => {
    expect(hideQuotedValues(`no "postgres://${user}:${secret}@db:5432/shop?ssl=1","redis://cache:6379" here`)).toBe(
      'no "postgres://db:5432/shop","redis://cache:6379" here',
    )
  })
  fc.assert(property, { seed: 2, numRuns: 500 })
})
