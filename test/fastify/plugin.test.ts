// The plugin beside what real apps contain.
import { once } from 'node:events'
import { ServerResponse } from 'node:http'
import compress from '@fastify/compress'
import etag from '@fastify/etag'
import express from '@fastify/express'
import helmet from '@fastify/helmet'
import middie from '@fastify/middie'
import sensible from '@fastify/sensible'
import { describe, expect, test } from 'vitest'
import { buildApp, gate, REQUESTS } from '../support/app.js'
import { run } from '../support/processes.js'
import { connect, getRequest, rawSocket } from '../support/wire.js'

const withMiddleware = plugin => async app => {
  await app.register(plugin)
  app.use((_request, _response, next) => next())
}

const neighbours = {
  '@fastify/express': app => app.register(express),
  '@fastify/express with middleware': withMiddleware(express),
  '@fastify/middie': withMiddleware(middie),
  'compress, etag, helmet and sensible': app =>
    app.register(compress).register(etag).register(helmet).register(sensible),
  'a hook that goes past the wrapped writeHead': app =>
    app.addHook('onRequest', async (_request, reply) => {
      reply.raw.writeHead = ServerResponse.prototype.writeHead
    }),
}

describe.each(Object.keys(neighbours))('beside %s', name => {
  test.each(['before', 'after'])('registered %s, every head that went out is a status', async when => {
    const neighbour = neighbours[name]
    const { app, record, listen, metric } = await buildApp({
      before: when === 'before' ? neighbour : undefined,
      timing: { sample: 0 },
    })
    if (when === 'after') await neighbour(app)
    const arrived = gate()
    app.get('/throws', () => Promise.reject(new Error('no')))
    app.get('/half', (_request, reply) => void reply.hijack().raw.writeHead(206).write('a'))
    app.get('/hangs', () => void arrived.open())
    const client = connect('HTTP/1.1', await listen())
    await client.request('/throws').over
    expect(await record(1)).toMatchObject({ level: 50, status: 500, outcome: 'sent' })
    expect(await metric(REQUESTS, { http_response_status_code: '500', error_type: '500' })).toBe(1)
    const half = client.request('/half')
    await half.firstChunk
    half.leave()
    expect(await record(2)).toMatchObject({ status: 206, outcome: 'aborted' })
    const hangs = client.request('/hangs')
    await arrived
    hangs.leave()
    expect(await record(3)).not.toHaveProperty('status')
  })
})

test('a head keeps its status when later bytes are left behind on a connection that the client half closed', async () => {
  const { app, record, listen } = await buildApp()
  app.get('/a', (request, reply) => {
    reply.hijack().raw.writeHead(200).write('a')
    request.socket.once('end', () => reply.raw.write('b'))
  })
  const { socket } = await rawSocket(await listen())
  socket.write(getRequest('/a'))
  await once(socket, 'data')
  socket.end()
  expect(await record()).toMatchObject({ status: 200, outcome: 'aborted' })
})

test('under @fastify/aws-lambda each record is written by the time the handler resolves', async () => {
  const program = `import { Readable } from 'node:stream'
    import awsLambda from '@fastify/aws-lambda'
    import Fastify from 'fastify'
    import { splittime } from 'splittime'
    const app = Fastify()
    const slow = { afterCompletion: () => new Promise(resolve => setTimeout(resolve, 100)) }
    app.register(splittime, { interceptors: registry => registry.addInterceptor(slow).addPathPatterns('/async') })
    app.get('/:name', (request, reply) => (request.params.name === 'broken' ? void reply.raw.destroy() : 'ok'))
    const handler = awsLambda(app)
    for (const path of ['/plain', '/async', process.argv[1]]) await handler({ httpMethod: 'GET', path }, {})
    process.kill(process.pid, 'SIGKILL')`
  const check = async last => {
    const env = { AWS_LAMBDA_FUNCTION_NAME: 'shop' }
    const { stdout } = await run(process.execPath, ['--input-type=module', '-e', program, last], { env })
    expect(stdout.match(/(?<="path":")[^"]+/g)).toEqual(['/plain', '/async', last])
  }
  await Promise.all(['/async', '/broken'].map(check))
})
