// Runs the proxy: listens, prints its address, and shuts down gracefully on a signal.
import type { AddressInfo } from 'node:net'
import type { FastifyInstance } from 'fastify'
import type { SplittimeOptions } from 'splittime'
import { printable } from '../terminal/text.js'
import { buildProxy } from './app.js'
import { WebSockets } from './forward/websockets.js'
import type { ProxySettings } from './settings.js'

/** Requests still running after this long are cut off, and recorded as `failed`. Docker kills after 10 s. */
const DRAIN_MS = 8000

/** Resolves after SIGTERM or SIGINT, once the last request is recorded. */
export async function serve(settings: ProxySettings, interceptors: SplittimeOptions['interceptors']): Promise<void> {
  const app = await buildProxy(settings, interceptors)
  const webSockets = new WebSockets(app)
  await listen(app, settings)
  // `on`, not `once`: under npx, Ctrl-C reaches this process twice.
  const signalled = new Promise(resolve => process.on('SIGTERM', resolve).on('SIGINT', resolve))

  // Messages go to standard error, so that standard output holds only records.
  const { address, family, port } = app.server.address() as AddressInfo
  const { origin, prefix } = settings.upstream
  for (const warning of settings.warnings) console.error(`splittime proxy: ${printable(warning)}`)
  console.error(
    `splittime proxy listening on http://${family === 'IPv6' ? `[${address}]` : address}:${port} for ${origin}${prefix}`,
  )
  if (settings.routes.length === 0) console.error('  No request will have a route label. Give --route or --openapi')

  await signalled
  console.error(`splittime proxy is draining, for up to ${DRAIN_MS / 1000} s`)
  // Node closes idle connections only once. A short timeout closes those that become idle later. Calling
  // `closeIdleConnections` again could cut off the end of a response to a slow client.
  app.server.keepAliveTimeout = 1
  webSockets.close()
  const deadline = setTimeout(() => {
    app.server.closeAllConnections()
    webSockets.destroyAll()
  }, DRAIN_MS)
  await app.close()
  clearTimeout(deadline)
}

async function listen(app: FastifyInstance, { host, port, metricsHost, metricsPort }: ProxySettings): Promise<void> {
  try {
    await app.listen({ host, port })
  } catch (thrown) {
    await app.close()
    // An error with a cause comes from the plugin's metrics port. Its message names options, not flags, so reword it.
    const { cause } = thrown as Error
    const { code, syscall } = (cause ?? thrown) as NodeJS.ErrnoException
    if (syscall !== 'listen' && syscall !== 'getaddrinfo') throw thrown
    const [flag, where, number] = cause ? ['--metrics-', metricsHost, metricsPort] : ['--', host, port]
    const place = `port ${number} on ${where}`
    if (code === 'EADDRINUSE') throw new Error(`${place} is taken. Stop what uses it, or choose another ${flag}port`)
    if (code === 'EACCES') throw new Error(`this user may not listen on ${place}. Choose a ${flag}port from 1024 up`)
    throw new Error(`cannot listen on ${place} (${code}). ${flag}host must be an address of this machine`)
  }
}
