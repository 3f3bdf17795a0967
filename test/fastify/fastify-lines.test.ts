import Fastify, { LogController } from 'fastify'
import FirstFastify from 'fastify-5.0'
import { splittime } from 'splittime'
import { describe, expect, onTestFinished, test } from 'vitest'
import { buildApp, capture } from '../support/app.js'

describe('fastifyLines: false', () => {
  test.each([
    ['the latest Fastify', Fastify],
    ['Fastify 5.0', FirstFastify],
  ])("leaves one line a request, and Fastify's other lines, on %s", async (_name, make) => {
    const { stream, lines } = capture()
    const app = make({ logger: { stream } })
    onTestFinished(() => app.close())
    app.get('/early', request => request.log.child({ part: 1 }).info('own') ?? 'ok')
    await app.register(splittime, { timing: { fastifyLines: false } })
    app.register(async child => child.get('/fails', () => Promise.reject(new Error('broken'))))
    for (const url of ['/early', '/fails', '/none']) await app.inject(url)
    expect(lines.map(line => line.msg)).toEqual([
      ...['own', 'completed', 'broken', 'completed'],
      ...['Route GET:/none not found', 'completed'],
    ])
    expect(new Set(lines.map(line => line.reqId)).size).toBe(3)
  })

  test("leaves the app's own log controller working, also for another app", async () => {
    class Counting extends LogController {
      #missed = 0
      routeNotFound(request) {
        request.log.info(`miss ${++this.#missed}`)
      }
    }
    const { stream, lines } = capture()
    const options = { logger: { stream }, logController: new Counting() }
    const { app } = await buildApp({ fastify: options, timing: { fastifyLines: false, lines: 'none' } })
    await app.inject('/none')
    await Fastify(options).inject('/none')
    expect(lines.map(line => line.msg)).toEqual(['miss 1', 'incoming request', 'miss 2', 'request completed'])
  })
})
