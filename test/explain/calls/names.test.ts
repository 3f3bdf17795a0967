import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { redisName } from '../../../dist/src/explain/calls/names/redis.js'
import { sqlName } from '../../../dist/src/explain/calls/names/sql.js'
import { httpName } from '../../../dist/src/explain/calls/names/url.js'
import { run } from '../../support/processes.js'

const seeded = { seed: 13, numRuns: 3000 }

describe('SQL', () => {
  test.each([
    ['postgres', 'select * from items where order_id = $1', 'select * from items where order_id = ?'],
    [
      'postgres',
      ' SELECT\n\t"a b".c2  FROM t -- why\n WHERE x=-1.5e-3 /* a /* b */ c */',
      'SELECT "a b".c2 FROM t WHERE x=?',
    ],
    [
      'postgres',
      "select a - 1, .5::real from t where b in (1, -2, 'c', $4)",
      'select a - ?::real from t where b in (?)',
    ],
    ['postgres', "select f(E'it\\'s'), g($x$ $$ $x$), h(x'ff'), a$b", 'select f(?), g(?), h(?), a$b'],
    ['postgres', "select f(E'a'\n'b\\'c') from t", 'select f(?) from t'],
    ['postgres', "update t set a = 'C:\\' where b = 'x'", 'update t set a = ? where b = ?'],
    [
      'postgres',
      'update t set a = NULL, b = true where c is not null',
      'update t set a = ?, b = ? where c is not null',
    ],
    [
      'postgres',
      'insert into t values (default, $1), (default, $2),(default, $3)',
      'insert into t values (default, ?)',
    ],
    ['postgres', 'select array[1,2,3] # b', 'select array[?] # b'],
    [
      'mysql',
      "select `a``b` from t where c = 'O\\'Brien' and d = \"x\" # why",
      'select `a``b` from t where c = ? and d = ?',
    ],
    ['mysql', "insert into t values (0xff, _utf8'a', X'00', null), (1, 'b', 2, false)", 'insert into t values (?)'],
    ['mysql', "select a--1, '\n'", 'select a-?'],
    ['mysql', '/* only this */', '?'],
    ['postgres', 'SAVEPOINT trx3;', 'SAVEPOINT ?;'],
    ['mysql', 'RELEASE SAVEPOINT `0b6f-sp-1`;', 'RELEASE SAVEPOINT ?;'],
    ['postgres', 'ROLLBACK TO SAVEPOINT trx41', 'ROLLBACK TO SAVEPOINT ?'],
    ['postgres', 'rollback to "s0"', 'rollback to ?'],
  ])('%s: %s', (dialect, sql, name) => expect(sqlName(sql, dialect)).toBe(name))

  test.each([
    ['postgres', "select 'open", 'select ?…'],
    ['postgres', "select 'O'Brien' from t", 'select ?…'],
    ['postgres', 'select $a$ open', 'select ?…'],
    ['postgres', 'select "open', 'select…'],
    ['postgres', 'select /* open', 'select…'],
    ['mysql', "select 'a\\', ' secret -- '", 'select ?…'],
    ['mysql', "select /*! 'a */ secret' */", 'select…'],
  ])('in doubt it stops: %s: %s', (dialect, sql, name) => expect(sqlName(sql, dialect)).toBe(name))

  test('a long list of columns gives way to the table and the conditions', () => {
    const columns = Array.from({ length: 60 }, (_, index) => `"column_${index}"`).join(', ')
    expect(sqlName(`select ${columns} from "orders" where "id" = $1`, 'postgres')).toBe(
      'select "column_0", "column_1", … from "orders" where "id" = ?',
    )
  })

  const awkward = [
    "'",
    '"',
    '`',
    '\\',
    '$',
    '$$',
    '$a$',
    '--',
    '-- ',
    '#',
    '/*',
    '*/',
    '\n',
    '\r',
    ' ',
    ',',
    ')',
    'é',
    '😀',
  ]
  const content = fc
    .array(fc.constantFrom('SECRET', 'SECRET', ...awkward), { maxLength: 8 })
    .map(parts => parts.join(''))
  const doubled = quote => content.map(text => `${quote}${text.replaceAll(quote, quote + quote)}${quote}`)
  const escaped = (quote, prefix = '') =>
    fc.tuple(content, fc.constantFrom('\\', quote)).map(([text, mark]) => {
      return `${prefix}${quote}${text.replaceAll('\\', '\\\\').replaceAll(quote, mark + quote)}${quote}`
    })
  const dollars = fc
    .tuple(content, fc.constantFrom('$$', '$a$', '$SECRET$'))
    .filter(([text, tag]) => (text + tag).indexOf(tag) === text.length)
    .map(([text, tag]) => tag + text + tag)
  const numbers = fc.constantFrom('777', '-777', '7.77e+777', '.777', '0x777f', '777_777')
  const line = start => content.map(text => `${start}${text.replace(/[\r\n]/g, '')}\n`)
  const block = content.map(text => `/* ${text.replace(/[*]/g, '')} */`)
  const nested = fc.tuple(block, block).map(([a, b]) => `/* ${a} SECRET ${b} */`)
  const continued = fc.tuple(escaped("'", 'E'), escaped("'")).map(parts => parts.join('\n'))
  const postgres = { comments: [line('--'), block, nested], values: [numbers, dollars, escaped("'", 'E'), continued] }
  const mysql = { comments: [line('-- '), line('#'), block], values: [numbers] }

  describe.each([
    ['postgres', 'by default', postgres, [doubled("'")]],
    ['postgres', 'without standard_conforming_strings', postgres, [escaped("'")]],
    ['mysql', 'by default', mysql, [escaped("'"), escaped('"'), escaped("'", '_utf8')]],
    ['mysql', 'with NO_BACKSLASH_ESCAPES', mysql, [doubled("'"), doubled('"'), doubled("'").map(text => `N${text}`)]],
  ])('%s %s', (dialect, _, { comments, values }, strings) => {
    const condition = fc.tuple(fc.oneof(...values, ...strings, ...strings), fc.oneof(fc.constant(''), ...comments))
    const conditions = fc.array(condition, { minLength: 1, maxLength: 5 })

    test('a name is the statement without its values and comments, or the start of that', () => {
      let whole = 0
      const property = fc.property(conditions, all => {
        const name = sqlName(`select a where ${all.map(([value, why]) => `b = ${value} ${why}`).join(' or ')}`, dialect)
        const right = `select a where ${all.map(() => 'b = ?').join(' or ')}`
        if (name === right) whole++
        else expect(name).toBe(`${right.slice(0, name.length - 1)}…`)
      })
      fc.assert(property, seeded)
      expect(whole).toBeGreaterThan(seeded.numRuns / 2)
    })
  })

  test('any text at all gets a short name on one line', () => {
    const text = fc.array(fc.constantFrom(...awkward, 'a', '(', '1', '-', '?', 'from', '\0'), {
      maxLength: 400,
      size: 'max',
    })
    const property = fc.property(text, fc.constantFrom('postgres', 'mysql'), (parts, dialect) => {
      expect(sqlName(parts.join(''), dialect)).toMatch(/^[^\0\r\n]{1,200}$/)
    })
    fc.assert(property, { ...seeded, numRuns: 300 })
  })

  test('a statement of 10 MB is read only so far', () => {
    const big = text => text.repeat(10_000_000 / text.length)
    expect(sqlName(`select length('${big('x')}') from t`, 'postgres')).toBe('select length(?) from t')
    expect(sqlName(`select 1 where a in (${big('12345,')}1)`, 'mysql')).toBe('select ? where a in (?…')
    expect(sqlName(`select '${big("''")}'`, 'mysql')).toBe('select ?…')
    expect(sqlName(`select /* ${big('x')} */ 1`, 'mysql')).toBe('select…')
    expect(sqlName(`insert into t values ${big("(1, 'a'), ")}(1, 'a')`, 'mysql')).toBe('insert into t values (?)…')
    expect(sqlName(`insert into t values ${big("(12, 'a'),")}(1, 'a')`, 'mysql')).toBe('insert into t values (?)…')
    for (const text of ['(', 'a', 'a ', '"a"', '\\', '$a', '1'])
      expect(sqlName(big(text), 'postgres').length).toBeLessThanOrEqual(200)
  })
})

describe('URLs', () => {
  test.each([
    ['https://api.example.com', '/v1/users/42/orders?token=abc#x', 'api.example.com/v1/users/:id/orders'],
    ['http://[::1]:8080', '/', '[::1]:8080/'],
    ['slack.com', '/api/chat.postMessage/', 'slack.com/api/chat.postMessage/'],
    ['a.test', '/.well-known/openid-configuration', 'a.test/.well-known/openid-configuration'],
    ['a.test', '/u/ann@example.com/a%20b/deadbeefcafe/kQzXbWmPaL/x;sid=1', 'a.test/u/:id/:id/:id/:id/:id'],
    ['a.test', '/reset-token/plainword/next', 'a.test/reset-token/:id/next'],
    ['proxy:3128', 'http://ann:p@ss@b.test/a/7?q=/x', 'b.test/a/:id'],
    ['proxy:3128', 'http://b.test?q=/secret', 'b.test'],
    ['proxy:3128', 'http://ann:pass/word@b.test/a', '?/:id/a'],
    ['a.test', '*', 'a.test'],
  ])('%s %s', (origin, path, name) => expect(httpName('GET', origin, path)).toBe(`GET ${name}`))

  test('no ID, query or credential is kept', () => {
    const bytes = fc.uint8Array({ minLength: 12, maxLength: 48 }).map(Buffer.from)
    const encoded = fc
      .tuple(bytes, fc.constantFrom('hex', 'base64url'))
      .map(([data, encoding]) => data.toString(encoding))
    const id = fc.oneof(fc.uuid(), fc.ulid(), fc.nat().map(String), fc.emailAddress().map(encodeURIComponent), encoded)
    const property = fc.property(id, fc.string(), fc.string().map(encodeURIComponent), (value, query, password) => {
      expect(httpName('GET', 'proxy', `http://ann:${password}@a.test/things/${value}?${query}`)).toBe(
        'GET a.test/things/:id',
      )
    })
    fc.assert(property, { ...seeded, numRuns: 500 })
  })

  test('few short random tokens pass for words, and words are kept', () => {
    const token = fc.string({
      unit: fc.noBias(fc.constantFrom(...'abcdefghijklmnopqrstuvwxyz0123456789')),
      minLength: 6,
      maxLength: 6,
    })
    const tokens = fc.sample(fc.noBias(token), seeded)
    expect(
      tokens.filter(each => !httpName('GET', 'a', `/${each}`).endsWith(':id')).length / tokens.length,
    ).toBeLessThan(0.04)
    const words = '/webhooks/graphql/getById/sendSms/healthz/xmlrpc.php/subscriptions/jwks'
    expect(httpName('GET', 'a', words)).toBe(`GET a${words}`)
  })

  test('a URL of 10 MB gets a short name', () => {
    expect(httpName('GET', 'a.test', `/a/${'x'.repeat(10_000_000)}/b`)).toBe('GET a.test/a/:id')
    expect(httpName('GET', 'a.test', '/word'.repeat(2_000_000))).toHaveLength(200)
    expect(httpName('GET', 'proxy', `http://${'x'.repeat(10_000_000)}@a.test/`)).toBe('GET ?')
  })
})

test('a Redis name is the command, and nothing that only poses as one', () => {
  expect(['get', 'json.set', 'get user:1', undefined].map(redisName)).toEqual(['GET', 'JSON.SET', '?', '?'])
})

test('a name does not keep its statement or URL in memory', async () => {
  const program = `
    import { sqlName } from './dist/src/explain/calls/names/sql.js'
    import { httpName } from './dist/src/explain/calls/names/url.js'
    const big = (start, n) => start + String(n).padEnd(10_000_000, 'x')
    const names = []
    for (let n = 0; n < 10; n++) {
      names.push(sqlName(big('select a_long_column_name ', n), 'mysql'))
      names.push(httpName('GET', 'proxy', big('http://a-long-host.example/a-long-fixed-segment?', n)))
    }
    gc()
    console.log(names.length, process.memoryUsage().heapUsed < 40_000_000)`
  const { stdout } = await run(process.execPath, ['--expose-gc', '--input-type=module', '-e', program])
  expect(stdout).toBe('20 true\n')
})
