// Beside the plugins that people really use, registered before splittime and after it.
import { Readable } from 'node:stream'
import { setImmediate } from 'node:timers/promises'
import compress from '@fastify/compress'
import cors from '@fastify/cors'
import multipart from '@fastify/multipart'
import { FastifyOtelInstrumentation } from '@fastify/otel'
import rateLimit from '@fastify/rate-limit'
import serveStatic from '@fastify/static'
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base'
import { describe, expect, test } from 'vitest'
import { buildApp, gate, REQUESTS } from '../support/app.js'
import { root } from '../support/processes.js'
import { rawGet } from '../support/wire.js'

describe.each(['before', 'after'])('registered %s splittime', when => {
  async function beside(plugin, options, routes) {
    const register = app => app.register(plugin, options)
    const built = await buildApp({
      before: when === 'before' ? register : undefined,
      interceptors(registry) {
        registry.addInterceptor({
          preHandle: () => setImmediate(true),
          postHandle: (_request, reply) => setImmediate().then(() => void reply.header('x-post', 'ran')),
        })
        registry.addInterceptor({ preHandle: () => false }).addPathPatterns('/src/log/**')
      },
    })
    if (when === 'after') await register(built.app)
    built.app.get('/data', () => ({ text: 'a'.repeat(5000) }))
    routes?.(built.app)
    const port = await built.listen()
    let count = 0
    const ask = async (path, init) => {
      const response = await fetch(`http://127.0.0.1:${port}${path}`, init)
      const body = await response.text()
      const record = await built.record(++count)
      expect(record).toMatchObject({
        reqId: response.headers.get('x-request-id'),
        status: response.status,
        outcome: 'sent',
      })
      expect(await built.metric(REQUESTS)).toBe(count)
      return { status: response.status, headers: Object.fromEntries(response.headers), body }
    }
    return { ...built, port, ask }
  }

  test('@fastify/cors', async () => {
    const { ask } = await beside(cors)
    const headers = { origin: 'http://localhost', 'access-control-request-method': 'GET' }
    expect((await ask('/data', { method: 'OPTIONS', headers })).status).toBe(204)
    expect((await ask('/data', { headers })).headers).toMatchObject({
      'access-control-allow-origin': '*',
      'x-post': 'ran',
    })
  })

  test('@fastify/compress', async () => {
    const proceed = gate()
    async function* breaking() {
      yield crypto.getRandomValues(Buffer.alloc(65_000))
      await proceed
      throw new Error('boom')
    }
    const { ask, port, record } = await beside(compress, {}, app => app.get('/break', () => Readable.from(breaking())))
    expect((await ask('/data')).headers).toMatchObject({ 'content-encoding': 'gzip', 'x-post': 'ran' })
    expect(await (await fetch(`http://127.0.0.1:${port}/metrics`)).text()).toContain(REQUESTS)
    const response = await fetch(`http://127.0.0.1:${port}/break`)
    proceed.open()
    await expect(response.text()).rejects.toThrow()
    expect(await record(2)).toMatchObject({ outcome: 'failed', status: 200, err: { message: 'boom' } })
  })

  test('@fastify/static', async () => {
    const { ask, port } = await beside(serveStatic, { root })
    const file = await ask('/LICENSE')
    expect([file.body.slice(0, 11), file.headers['x-post']]).toEqual(['MIT License', 'ran'])
    expect(
      (await ask('/LICENSE', { headers: { 'if-none-match': file.headers.etag, 'cache-control': 'max-age=60' } }))
        .status,
    ).toBe(304)
    expect((await ask('/LICENSE', { headers: { range: 'bytes=0-2' } })).body).toBe('MIT')
    expect((await ask('/missing')).status).toBe(404)
    for (const path of ['/src/log/sink.ts', '/src%2Flog/sink.ts', '/test/../src/log/sink.ts', '/src//log/sink.ts']) {
      expect(await rawGet(port, path)).toMatch(/^HTTP\/1.1 403/)
    }
  })

  test('@fastify/multipart', async () => {
    const upload = app => app.post('/upload', async request => String(await (await request.file()).toBuffer()))
    const { ask } = await beside(multipart, { limits: { fileSize: 10 } }, upload)
    const form = text => {
      const body = new FormData()
      body.set('file', new Blob([text]), 'a.txt')
      return { method: 'POST', body }
    }
    expect((await ask('/upload', form('small'))).body).toBe('small')
    expect((await ask('/upload', form('much too large'))).status).toBe(413)
  })

  test('@fastify/rate-limit', async () => {
    const { ask } = await beside(rateLimit, { max: 1, timeWindow: '1 hour' })
    expect([(await ask('/data')).status, (await ask('/data')).status]).toEqual([200, 429])
  })

  test('@fastify/otel, which wraps hooks and handlers', async () => {
    const spans = new InMemorySpanExporter()
    const otel = new FastifyOtelInstrumentation()
    otel.setTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] }))
    const { ask } = await beside(otel.plugin())
    expect((await ask('/data')).headers['x-post']).toBe('ran')
    expect((await ask('/src/log/x')).status).toBe(403)
    expect(spans.getFinishedSpans().map(span => span.attributes['http.route'])).toContain('/data')
  })
})
