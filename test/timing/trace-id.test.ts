import { createRequire } from 'node:module'
import { FastifyOtelInstrumentation } from '@fastify/otel'
import { trace } from '@opentelemetry/api'
import { HttpInstrumentation } from '@opentelemetry/instrumentation-http'
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node'
import { expect, onTestFinished, test } from 'vitest'
import { buildApp } from '../support/app.js'
import { rawGet } from '../support/wire.js'

new NodeTracerProvider().register()

const setUps = {
  'the HTTP instrumentation'() {
    const http = new HttpInstrumentation()
    createRequire(import.meta.url)('http')
    onTestFinished(() => http.disable())
  },
  '@fastify/otel': app => app.register(new FastifyOtelInstrumentation().plugin()),
}

test.each(Object.keys(setUps))('with %s and no traceparent, record and exemplar have the trace', async name => {
  const { app, record, listen } = await buildApp({ before: setUps[name] })
  app.get('/a', async () => `trace ${trace.getActiveSpan().spanContext().traceId}`)
  const port = await listen()
  const [, traceId] = /trace (\w{32})/.exec(await rawGet(port, '/a'))
  expect(await record()).toMatchObject({ traceId })
  expect(await rawGet(port, '/metrics', 'Accept: application/openmetrics-text\r\n')).toContain(`trace_id="${traceId}"`)
})

test('the span in which the server was started is no trace of its requests', async () => {
  const { record, listen } = await buildApp()
  const port = await trace.getTracer('test').startActiveSpan('start', span => listen().finally(() => span.end()))
  await rawGet(port, '/a')
  expect(await record()).not.toHaveProperty('traceId')
})
