// The logs that bench/logs.ts reads. They are the same on every run.
import { appendFileSync } from 'node:fs'

const BATCH = 10_000

let seed = 1
function random(): number {
  seed = (seed * 48_271) % 2_147_483_647
  return seed / 2_147_483_647
}

const micro = (ms: number): number => Math.round(ms * 1000) / 1000
const digits = (count: number, radix = 16): string =>
  Math.floor((1 + random()) * radix ** count)
    .toString(radix)
    .slice(1)
const timeAt = (index: number): number => 1_740_823_200_000 + index * 3
const frame = (index: number) => ({ level: 30, time: timeAt(index), pid: 4242, hostname: 'api-1' })
const resource = (): string => `/api/resource-${Math.floor(random() ** 2 * 20)}`
const idPath = (): string => `${resource()}/${Math.floor(random() * 1e9)}`
const name = (): string => `u${digits(6, 36)}`
const duration = (): number => micro(2 / (random() + 0.001))
const status = (): number => (random() < 0.01 ? 500 : 200)

/** splittime's record: 20 routes, a long tail of durations, splits on each. */
function record(index: number): string {
  const route = resource()
  const handler = duration()
  return JSON.stringify({
    ...frame(index),
    reqId: `${digits(8)}-${digits(4)}-4${digits(3)}-a${digits(3)}-${digits(6)}${digits(6)}`,
    method: 'GET',
    path: `${route}/${Math.floor(random() * 1e5)}`,
    route: `${route}/:id`,
    status: status(),
    outcome: 'sent',
    responseMs: micro(handler + 0.05),
    completedMs: micro(handler + 0.25),
    splits: { 'Login.preHandle': 0.05, handler, write: 0.2, db: micro(handler * 0.7) },
    msg: 'completed',
  })
}

function pinoHttp(index: number, url: string): string {
  const headers = { host: 'example.com', 'user-agent': 'curl/8.5.0', accept: '*/*' }
  return JSON.stringify({
    ...frame(index),
    req: { id: index, method: 'GET', url, headers, remoteAddress: '10.0.0.7', remotePort: 40_000 },
    res: { statusCode: status(), headers: { 'content-type': 'application/json' } },
    responseTime: Math.round(duration()),
    msg: 'request completed',
  })
}

function fastify(index: number): string {
  const start = { ...frame(index), reqId: `req-${(index >> 1).toString(36)}` }
  const req = { method: 'GET', url: idPath(), host: 'example.com', remoteAddress: '10.0.0.7', remotePort: 40_000 }
  return JSON.stringify(
    index % 2 === 0
      ? { ...start, req, msg: 'incoming request' }
      : { ...start, res: { statusCode: status() }, responseTime: duration(), msg: 'request completed' },
  )
}

const SHAPES = {
  plain: record,
  Docker: index => JSON.stringify({ log: `${record(index)}\n`, stream: 'stdout', time: new Date(timeAt(index)) }),
  CloudWatch: index =>
    JSON.stringify({
      logStreamName: 'ecs/api/0a',
      timestamp: timeAt(index),
      message: record(index),
      eventId: `${index}`,
    }),
  'paths with IDs': index => pinoHttp(index, idPath()),
  'paths with names': index => pinoHttp(index, `/users/${name()}/repos/${name()}`),
  Fastify: fastify,
} satisfies Record<string, (index: number) => string>

export type Shape = keyof typeof SHAPES

export function writeLog(path: string, shape: Shape, count: number): void {
  seed = 1
  for (let start = 0; start < count; start += BATCH) {
    appendFileSync(path, `${Array.from({ length: BATCH }, (_, index) => SHAPES[shape](start + index)).join('\n')}\n`)
  }
}
