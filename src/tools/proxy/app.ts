// Builds the proxy: a Fastify app with the splittime plugin and @fastify/reply-from.
import { type IncomingMessage, METHODS } from 'node:http'
import Fastify, { type FastifyInstance } from 'fastify'
import { type SplittimeOptions, splittime } from 'splittime'
import { ProxyError } from './errors.js'
import { forwarder } from './forward/forward.js'
import { dropConnectionOptions, hasUnsupportedEncoding, MAX_HEAD_BYTES } from './forward/headers.js'
import { Guards } from './paths/guards.js'
import { addRoutes, pathShape } from './paths/routes.js'
import { SecretFinder } from './paths/secrets.js'
import { routable, splitTarget } from './paths/target.js'
import { ProxyRequest } from './request.js'
import type { ProxySettings } from './settings.js'

export async function buildProxy(
  settings: ProxySettings,
  interceptors: SplittimeOptions['interceptors'],
): Promise<FastifyInstance> {
  const { metricsPort, metricsHost, secretParams, nativeHistograms } = settings
  const secrets = new SecretFinder(settings.templates, secretParams)
  const guards = new Guards(settings.upstream.prefix !== '')
  const app = Fastify({
    http: { IncomingMessage: ProxyRequest as typeof IncomingMessage, maxHeaderSize: MAX_HEAD_BYTES },
    rewriteUrl: request => prepareRequest(request as ProxyRequest, guards, secrets),
    routerOptions: { maxParamLength: MAX_HEAD_BYTES, constraints: { [pathShape.name]: pathShape } },
    exposeHeadRoutes: false,
    trustProxy: settings.trustProxy && ((_address: string, hop: number) => hop === 0),
  })
  // Declare every method as having no body, so that Fastify neither reads the body nor checks its Content-Type.
  for (const method of METHODS) app.addHttpMethod(method, { hasBody: false, overrideExisting: true })
  app.addHook('onRequest', (request, _reply, done) => done((request.raw as ProxyRequest).refusal))

  await app.register(splittime, {
    timing: { metricsPort, metricsHost, secretParams, nativeHistograms },
    interceptors: registry => interceptors?.(guards.watch(registry)),
  })
  const forward = await forwarder(app, settings)
  addRoutes(app, settings.routes, forward)
  // Unmatched requests are forwarded too. A wildcard route would give them a route label.
  app.setNotFoundHandler(forward)
  return app
}

/**
 * Sets the request's upstream target, or the error to refuse it with. Returns the URL for the router and interceptors.
 */
function prepareRequest(request: ProxyRequest, guards: Guards, secrets: SecretFinder): string {
  const { headers } = request
  const target = splitTarget(request.url as string)
  dropConnectionOptions(headers)
  if (target === undefined || request.method === 'CONNECT') {
    request.refusal = new ProxyError(400, 'SPLITTIME_BAD_TARGET', 'The proxy forwards only requests for a path')
    return '/'
  }
  if (target.host) headers.host = target.host
  request.target = target.path + target.query

  const path = routable(target.path)
  request.secretValues = secrets.valuesIn(path)
  const guarded = guards.pathToRoute(path)
  if (guarded === undefined) {
    request.refusal = new ProxyError(400, 'SPLITTIME_AMBIGUOUS_PATH', 'The path can be read in more than one way')
  } else if (hasUnsupportedEncoding(headers)) {
    request.refusal = new ProxyError(501, 'SPLITTIME_BAD_CODING', 'The only supported Transfer-Encoding is chunked')
  }
  return (guarded ?? path) + target.query
}
