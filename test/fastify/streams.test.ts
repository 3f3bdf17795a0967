import { once } from 'node:events'
import { createReadStream } from 'node:fs'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { describe, expect, test } from 'vitest'
import { buildApp } from '../support/app.js'
import { connect } from '../support/wire.js'

describe('a stream that is held for postHandle is closed', () => {
  test.each([
    ['when the response is ended meanwhile', () => nextTurn(), reply => reply.raw.end('a')],
    ['when it is replaced', (_request, _reply, result) => void Object.assign(result, { payload: 'a' })],
    [
      'when it is replaced later',
      async (_request, _reply, result) => void Object.assign(await result, { payload: 'a' }),
    ],
  ])('%s', async (_when, postHandle, afterSend) => {
    const { app, listen } = await buildApp({ interceptors: [{ postHandle }] })
    const file = createReadStream(import.meta.filename)
    const closed = once(file, 'close')
    app.get('/a', (_request, reply) => {
      reply.send(file)
      afterSend?.(reply)
    })
    expect((await connect('HTTP/1.1', await listen()).request('/a').over).body).toBe('a')
    await closed
    expect(file.bytesRead).toBe(0)
  })
})
