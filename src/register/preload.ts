// `splittime/register`. This file runs in every process and worker thread that inherits NODE_OPTIONS, and most of those
// have no server. So it only checks its variables and waits: the rest of splittime is loaded for the first server.
import { subscribe } from 'node:diagnostics_channel'
import type { Server } from 'node:net'
import { failStartUp, readVariables } from './variables.js'

type Runtime = typeof import('./runtime.js')

/** Set once in each thread, as both NODE_OPTIONS and a flag may ask for `register`, even from two copies. */
const kRegistered = Symbol.for('splittime.registered')

function register(): void {
  const variables = readVariables(process.env)
  // The build bundles this file and the runtime as CommonJS, which loads synchronously and much faster than modules.
  const runtime = (): Runtime => require('./runtime.cjs')
  const seen = new WeakSet<Server>()

  const attach = (server: Server): void => {
    if (seen.has(server)) return
    seen.add(server)
    runtime().attach(server, variables)
  }
  subscribe('tracing:net.server.listen:asyncEnd', message => {
    const { server } = message as { server: Server }
    // Only HTTP servers have `setTimeout`. The delay lets an app that times the server itself say so first.
    if ('setTimeout' in server) setImmediate(attach, server)
  })
  // A server that is handed its connections by another never listens.
  subscribe('http.server.request.start', message => attach((message as { server: Server }).server))
  subscribe('fastify.initialization', message => runtime().hookFastify(message))

  // A cluster's primary has no server, but it must add up the metrics of its workers.
  if (variables.metricsPort === undefined && variables.config === undefined) return
  const cluster: typeof import('node:cluster').default = require('node:cluster')
  if (!cluster.isPrimary) return
  const { fork } = cluster
  cluster.fork = env => {
    const primary: typeof import('./cluster-primary.js') = require('./cluster-primary.cjs')
    primary.aggregateClusterMetrics()
    return fork.call(cluster, env)
  }
}

// A command may start a tool on an older Node, which must keep working. This function is from Node 20.16.
const isSupported = typeof process.getBuiltinModule === 'function'

if (isSupported && !(kRegistered in globalThis)) {
  Object.defineProperty(globalThis, kRegistered, { value: true })
  try {
    register()
  } catch (error) {
    failStartUp(error)
  }
}
