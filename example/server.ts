// What `npm start` runs: HOST and PORT in, a listening service out, and a clean end on a signal.
import { randomBytes } from 'node:crypto'
import { buildApp } from './app.js'

/** Requests still running after this long are cut off, and recorded as `failed`. */
const DRAIN_MS = 8000

function fail(message: string, exitCode = 1): never {
  console.error(message)
  process.exit(exitCode)
}

const { env } = process
const host = env.HOST || '127.0.0.1'
const port = Number(env.PORT || 3000)
if (!Number.isInteger(port) || port < 0 || port > 65535)
  fail(`PORT must be a number from 0 to 65535, not "${env.PORT}"`, 2)
if (env.SESSION_SECRET && env.SESSION_SECRET.length < 32) fail('SESSION_SECRET must have at least 32 characters', 2)

const password = env.DEMO_PASSWORD || randomBytes(6).toString('base64url')
const app = await buildApp(
  { password, sessionSecret: env.SESSION_SECRET || randomBytes(32).toString('hex') },
  env.NATIVE_HISTOGRAMS === 'true',
)

const url = await app.listen({ host, port }).catch((error: NodeJS.ErrnoException) => {
  if (error.code === 'EADDRINUSE')
    fail(`Port ${port} on ${host} is taken. Stop what uses it, or try: PORT=${port + 1} npm start`)
  return fail(`Cannot listen on ${host}:${port}: ${error.message}. Check HOST and PORT`)
})

let closing = false
function drain(): void {
  // Ctrl-C reaches this process twice: from the terminal, and from npm.
  if (closing) return
  closing = true
  // Node closes idle connections once. One that falls idle later would hold the exit until it timed out.
  setInterval(() => app.server.closeIdleConnections(), 50).unref()
  setTimeout(() => app.server.closeAllConnections(), DRAIN_MS).unref()
  app.close()
}
process.on('SIGTERM', drain).on('SIGINT', drain)

// On standard error, which leaves standard output to the records.
console.error(`splittime example listening on ${url}
  curl -i ${url}/student/1    then read its record here
  curl ${url}/orders          a slow request, and why; also /slow, /retry, /checkout, /export and /cart
  curl ${url}/metrics         the histograms
  ${url}/ in a browser: log in with any name and ${env.DEMO_PASSWORD ? 'your DEMO_PASSWORD' : `the password ${password}`}`)
