import { pino } from 'pino'
import { describe, expect, test } from 'vitest'
import { buildApp, capture } from '../support/app.js'
import { freePort } from '../support/processes.js'

describe('the errors that an error holds', () => {
  async function logged(makeError, options = {}) {
    const { stream, record, texts } = capture()
    const { app } = await buildApp({ timing: { logger: pino(options, stream) } })
    app.get('/a', async () => Promise.reject(await makeError()))
    await app.inject('/a')
    return { ...(await record()), text: texts[0] }
  }

  test('the root of a failed fetch is kept', async () => {
    const url = `http://127.0.0.1:${await freePort()}`
    const { err } = await logged(() => fetch(url).catch(cause => new Error('no stock', { cause })))
    expect(err).toMatchObject({
      message: 'no stock',
      cause: { message: 'fetch failed', cause: { code: 'ECONNREFUSED' } },
    })
    expect(err.stack).toMatch(/caused by: .*caused by: Error: connect ECONNREFUSED/s)
  })

  test('so are lists, and errors under any name, with no other property and no query or credentials', async () => {
    const inner = Object.assign(new TypeError('https://ann:sesame@b.example/c?key=sesame failed'), { auth: 'sesame' })
    const all = new AggregateError([new Error('a', { cause: inner }), 'sesame'], 'all')
    const { err, text } = await logged(() => Object.assign(all, { originalError: new RangeError('b') }))
    expect({ ...err, stack: undefined }).toEqual({
      type: 'AggregateError',
      message: 'all',
      errors: [
        { type: 'Error', message: 'a', cause: { type: 'TypeError', message: 'https://b.example/c failed' } },
        { type: 'RangeError', message: 'b' },
      ],
    })
    expect(text).not.toContain('sesame')
  })

  test('a long chain keeps its root, and wide, circular or unreadable ones stay within a line', async () => {
    const long = 'x'.repeat(5000)
    const chain = Array.from({ length: 50 }).reduce(cause => new Error(long, { cause }), new Error('the root'))
    const circle = new Error('circle')
    circle.cause = circle
    const wide = new AggregateError(
      Array.from({ length: 2000 }, () => new Error(long)),
      long,
    )
    const unreadable = Object.defineProperty(new Error('a'), 'cause', { get: () => JSON.parse('') })
    const lines = await Promise.all([chain, circle, wide, unreadable].map(error => logged(() => error)))
    expect(lines[0].err.cause.cause.cause.cause.message).toBe('the root')
    expect(lines[1].err).not.toHaveProperty('cause')
    expect(lines[2].err.errors).toHaveLength(8)
    for (const { text } of lines) expect(Buffer.byteLength(text)).toBeLessThan(4096)
  })

  test("the error of a 4xx has no stack, not even an empty one, and pino's redact still applies", async () => {
    const error = Object.assign(new Error('no'), { statusCode: 403 })
    expect((await logged(() => error, { redact: ['err.message'] })).err).toEqual({
      type: 'Error',
      message: '[Redacted]',
    })
  })

  test("they stand under pino's errorKey", async () => {
    const line = await logged(() => new RangeError('no'), { errorKey: 'error' })
    expect(line.error).toMatchObject({ type: 'RangeError', message: 'no' })
    expect(line).not.toHaveProperty('err')
  })
})
