import { describe, expect, test } from 'vitest'
import { readSettings } from '../../../dist/src/tools/proxy/settings.js'
import { UsageError } from '../../../dist/src/tools/terminal/flags.js'
import { saved } from './rig.js'

const read = (flags, env = {}) => readSettings(['--upstream', 'http://127.0.0.1:8080', ...flags], env)
const urlsOf = ({ routes }) => routes.map(route => route.url)

function refusal(flags) {
  try {
    read(flags)
  } catch (error) {
    expect(error).toBeInstanceOf(UsageError)
    return error.message
  }
  throw new Error('it was accepted')
}

test.each([
  [['--upstream', 'me:secret@127.0.0.1:8080'], 'must start with http://'],
  [['--upstream', 'http://me:secret@127.0.0.1:99999'], 'is not a valid URL'],
  [['--upstream', 'http://127.0.0.1:1/secret@127.0.0.1'], 'Percent-encode a password'],
  [['--upstream', 'http://127.0.0.1:1/?key=secret'], 'cannot have a query'],
  [['http://me:secret@127.0.0.1:1'], 'The service goes after --upstream'],
  [['--port', '70000'], '--port takes a whole number'],
  [['--host', '127.0.0.1:3000'], '--host takes an address alone'],
  [['--port', '1', '--metrics-port', '1'], 'Give each its own'],
  [['--timeout', '30'], 'takes a duration with a unit'],
  [['--timeout', '0s'], 'from 1ms to 24h'],
  [['--route', 'student/{id}'], 'needs a leading slash'],
  [['--route', '/student/{id'], 'both braces'],
  [['--route', '/student/<int:id>'], 'as {id} or :id'],
  [['--route', '/a/*/b'], 'whole last segment'],
  [['--openapi', 'missing.yaml'], 'there is no such file'],

  [['--route', 'http://127.0.0.1:8080/a/{id}'], 'a path alone'],
  [['--route', '["/a","/b"]'], 'with no host, quotes or brackets'],
  [['--route', 'GET a/{id}'], 'a path alone'],
  [['--route', ' ; '], 'holds no route'],
  [['--secret-params', '(key'], 'takes words such as token,key'],
  [['--secret-params', 'true'], 'takes words such as token,key'],
  [['--port', '3.000'], '--port takes a whole number'],
])('%j is wrong usage', (flags, message) => {
  expect(refusal(flags)).toContain(message)
  expect(refusal(flags)).not.toMatch(/secret(?!-params)/)
})

describe('a list of routes', () => {
  test.each([
    '/a/{id},/b/{id:\\d{1,3}}',
    '/a/{id};/b/{id};',
    '/a/{id} ; /b/{id:x|y}',
    '/a/{id}|/b/:id',
    '/a/{id}\r\n/b/{id}',
    'GET /a/{id}, post /b/{id}',
    'GET|HEAD /a/{id};GET,POST  /b/{id}',
  ])('may be written %j, in the flag or the variable', list => {
    for (const settings of [read(['--route', list]), read([], { SPLITTIME_ROUTE: list })]) {
      expect([urlsOf(settings), settings.warnings]).toEqual([['/a/:id', '/b/:id'], []])
    }
  })

  test('is not seen in a route that has a space, and may be in one that has a separator', () => {
    const settings = read(['--route', '/my files/{id}', '--route', '/a;b/{id}'])
    expect(urlsOf(settings)).toEqual(['/my files/:id', '/a;b/:id'])
    expect(settings.warnings).toEqual([expect.stringContaining('"/a;b/{id}" is taken as one route')])
  })
})

test.each([
  ['key, code;', /key|code/i],
  ['/^(key|pin\\d{1,2})$/i', /^(key|pin\d{1,2})$/i],
  ['off', false],
])('--secret-params may be %j', (text, names) => {
  expect(read(['--secret-params', text]).secretParams).toEqual(names)
  expect(read([], { SPLITTIME_SECRET_PARAMS: text }).secretParams).toEqual(names)
})

describe('an OpenAPI file', () => {
  test.each([
    ['', 'neither OpenAPI 3 nor Swagger 2'],
    ['{\n"openapi": "3.1.0",\n"paths": {"/a" {}}}', 'Line 3'],
    ['```yaml\nopenapi: 3.1.0\n```', 'Line 1: remove the Markdown fence'],
    ['openapi: 3.1.0\npaths: {}', 'no usable paths'],
    ['openapi: 3.1.0\npaths:\n  $ref: paths.yaml', 'Bundle it'],
  ])('%j is refused', (content, message) => {
    expect(refusal(['--openapi', saved('api.yaml', content)])).toContain(message)
  })

  test('keeps its UTF-8 beside a stray byte', () => {
    const content = Buffer.concat([Buffer.from('\ufeffopenapi: 3.1.0\npaths:\n  /élèves: {} # '), Buffer.of(0x92)])
    expect(urlsOf(read(['--openapi', saved('api.yaml', content)]))).toEqual(['/élèves'])
  })

  test.each([
    ['/pupils', []],
    ['/élèves', [expect.stringContaining('"/élèves" is a guess at its text')]],
  ])('in Windows-1252 gives %s, with a warning if that rests on the guess', (path, warnings) => {
    const content = Buffer.from(`openapi: 3.1.0\ninfo: { title: École }\npaths:\n  ${path}: {}`, 'latin1')
    const settings = read(['--openapi', saved('api.yaml', content)])
    expect([urlsOf(settings), settings.warnings]).toEqual([[path], warnings])
  })
})
