import { readSettings } from '../proxy/settings.js'
import { loadInterceptors } from '../terminal/interceptors-module.js'

export const help = `Usage: splittime proxy --upstream URL [OPTIONS]

Forwards every request to one HTTP service and times it: request IDs, a record
for each request on standard output, and Prometheus histograms.

  --upstream URL        the service, such as http://127.0.0.1:8080
  --port N              where clients connect (3000)
  --host ADDRESS        the address to listen on (127.0.0.1)
  --route TEMPLATE      a route label, such as '/student/{id}'; may be repeated
  --openapi FILE        route labels from OpenAPI 3 or Swagger 2, JSON or YAML
  --secret-params A,B   mask the values of route parameters with these words in
                        their names (token,secret,password), or: off
  --timeout TIME        the longest wait for the upstream, then 504 (60s)
  --metrics-port N      where /metrics and /healthz are (9464)
  --metrics-host ADDRESS    the address of that port (the same as --host)
  --native-histograms   also serve native histograms, if Prometheus asks
  --interceptors FILE   a module with your own interceptors
  --trust-proxy         keep the X-Forwarded-* headers of a proxy in front

Each flag can come from the environment instead: SPLITTIME_UPSTREAM,
SPLITTIME_METRICS_PORT and so on. SPLITTIME_ROUTE takes a list.

Examples:
  splittime proxy --upstream http://127.0.0.1:8080 --route '/student/{id}'
  splittime proxy --upstream http://127.0.0.1:8000 --openapi openapi.yaml | splittime tail
`

/** Time for the last output to be written before the process is forced to exit. */
const LINGER_MS = 200

/** Fastify is a peer dependency, which an app on another framework may have left out of its install. */
function explainMissingFastify(error: NodeJS.ErrnoException): never {
  if (error.code !== 'ERR_MODULE_NOT_FOUND' || !error.message.includes("'fastify'")) throw error
  throw new Error('this command needs Fastify, which is not installed. Install it with: npm install fastify@5')
}

export async function run(args: string[]): Promise<number> {
  const settings = readSettings(args, process.env)
  // Imported late, so that --help and usage errors do not wait for Fastify to load.
  const { serve } = await import('../proxy/serve.js').catch(explainMissingFastify)
  try {
    await serve(
      settings,
      settings.interceptors === undefined ? undefined : await loadInterceptors(settings.interceptors),
    )
    return 0
  } finally {
    // Timers or connections that the user's interceptors left open must not keep the process alive.
    setTimeout(() => process.exit(), LINGER_MS).unref()
  }
}
