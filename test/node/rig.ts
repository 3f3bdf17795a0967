import { once } from 'node:events'
import http from 'node:http'
import http2 from 'node:http2'
import https from 'node:https'
import express5 from 'express'
import express4 from 'express4'
import { pino } from 'pino'
import { Registry } from 'prom-client'
import oldRouter from 'router-2.2'
import { timeServer } from 'splittime/node'
import { onTestFinished } from 'vitest'
import { capture, total } from '../support/app.js'
import { connect, serverOptions } from '../support/wire.js'

export const ok = (_req, res) => res.end('ok')
export const boom = () => {
  throw new Error('boom')
}

/** In 'test', Express prints no errors. */
const quiet = express => () => express().set('env', 'test')
const withOldRouter = () => Object.defineProperty(quiet(express5)(), 'router', { value: oldRouter() })
const five = { json: express5.json, wildcard: '/*rest', optional: '{/:lang}' }
export const EXPRESSES = [
  {
    name: 4,
    create: quiet(express4),
    Router: express4.Router,
    json: express4.json,
    wildcard: '/*',
    optional: '/:lang?',
  },
  { name: 5, create: quiet(express5), Router: express5.Router, ...five },
  { name: '5 with router 2.2', create: withOldRouter, Router: oldRouter, ...five },
]

export async function createServer(protocol, listener) {
  const { https: tls, http2: isTwo } = await serverOptions(protocol)
  if (!isTwo) return tls ? https.createServer(tls, listener) : http.createServer(listener)
  return tls ? http2.createSecureServer({ ...tls, allowHTTP1: true }, listener) : http2.createServer(listener)
}

export async function listen(server) {
  if (!server.listening) await once(server.listen(0, '127.0.0.1'), 'listening')
  return server.address().port
}

export function close(server) {
  const closed = new Promise(resolve => server.close(resolve))
  server.closeAllConnections?.()
  return closed
}

/** A timed server that listens, for a listener or a server. It is closed when the test ends. */
export async function serve(app, options = {}, protocol = 'HTTP/1.1') {
  const server = typeof app === 'function' ? await createServer(protocol, app) : app
  const log = capture()
  const registry = new Registry()
  await timeServer(server, { logger: pino({}, log.stream), registry, processMetrics: false, ...options })
  const port = await listen(server)
  const client = connect(protocol, port)
  onTestFinished(() => {
    client.close()
    return close(server)
  })
  let sent = 0
  const recordOf = id => log.until(() => log.records.findLast(record => record.reqId === id))

  /** Resolves with the request's record, and what the client saw as `seen`. */
  async function ask(path, request = {}) {
    const id = `request-${++sent}`
    const seen = await client.request(path, { ...request, headers: { 'x-request-id': id, ...request.headers } }).over
    return { ...(await recordOf(id)), seen }
  }
  const metric = async (name, labels) => total(await registry.metrics(), name, labels)
  return { server, port, client, registry, ask, recordOf, metric, ...log }
}
