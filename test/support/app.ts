import { EventEmitter, once } from 'node:events'
import Fastify from 'fastify'
import { pino } from 'pino'
import { Registry } from 'prom-client'
import { splittime } from 'splittime'
import { onTestFinished } from 'vitest'

/** A pino destination that keeps its lines, and lets a test wait for records. */
export function capture() {
  const events = new EventEmitter().setMaxListeners(0)
  const texts = []
  const lines = []
  const records = []
  const stream = {
    write(text) {
      const line = JSON.parse(text)
      texts.push(text)
      lines.push(line)
      if (line.msg === 'completed') records.push(line)
      events.emit('line')
    },
  }
  const until = async find => {
    while (!find()) await once(events, 'line')
    return find()
  }
  /** The nth record, counting from 1. */
  const record = (nth = 1) => until(() => records[nth - 1])
  return { stream, texts, lines, records, until, record }
}

/** An app with splittime, whose lines and metrics the test can read. It is closed when the test ends. */
export async function buildApp({ fastify = {}, timing = {}, interceptors, before } = {}) {
  const log = capture()
  const registry = new Registry()
  const app = Fastify({ forceCloseConnections: true, ...fastify })
  onTestFinished(() => app.close())
  await before?.(app)
  await app.register(splittime, {
    timing: timing && { logger: pino({}, log.stream), registry, processMetrics: false, ...timing },
    interceptors: Array.isArray(interceptors) ? all => interceptors.map(one => all.addInterceptor(one)) : interceptors,
  })
  const listen = async () => Number(new URL(await app.listen({ port: 0, host: '127.0.0.1' })).port)
  const metric = async (name, labels) => total(await registry.metrics(), name, labels)
  return { app, registry, listen, metric, ...log }
}

/** The lines of a scrape, as `{ name, labels, value, exemplar }`. */
export function samples(text) {
  return [...text.matchAll(/^([\w:]+)(?:\{(.*?)\})? (\S+)(?: # (.*))?$/gm)].map(
    ([, name, labels = '', value, exemplar]) => ({
      name,
      labels: Object.fromEntries(
        [...labels.matchAll(/(\w+)="((?:[^"\\]|\\.)*)"/g)].map(([, key, value]) => [key, value]),
      ),
      value: Number(value),
      exemplar,
    }),
  )
}

/** The sum of a metric's lines that have these labels. A label given as undefined must be absent. */
export function total(text, name, labels = {}) {
  return samples(text)
    .filter(
      sample => sample.name === name && Object.entries(labels).every(([key, value]) => sample.labels[key] === value),
    )
    .reduce((sum, sample) => sum + sample.value, 0)
}

export const REQUESTS = 'http_server_request_duration_seconds_count'

/** A promise that the test resolves by calling `open`. */
export function gate() {
  let open
  const promise = new Promise(resolve => {
    open = resolve
  })
  return Object.assign(promise, { open })
}
