// The other servers of bench/proxy.ts. With no argument it is the upstream; with a URL, bare @fastify/reply-from.
import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import replyFrom from '@fastify/reply-from'
import Fastify from 'fastify'

const BODY = JSON.stringify({ id: 42, name: 'Ada', notes: 'n'.repeat(1000) })

async function upstream(): Promise<string> {
  const headers = { 'content-type': 'application/json', 'content-length': BODY.length }
  const server = createServer({ keepAliveTimeout: 60_000 }, (_, response) => response.writeHead(200, headers).end(BODY))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`
}

async function bareProxy(base: string): Promise<string> {
  const app = Fastify()
  await app.register(replyFrom, { base })
  app.get('/student/:id', (_, reply) => {
    reply.from()
  })
  return app.listen({ host: '127.0.0.1', port: 0 })
}

const [base] = process.argv.slice(2)
console.error(`listening on ${await (base === undefined ? upstream() : bareProxy(base))}`)
