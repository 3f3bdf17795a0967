// Ways to make a request slow.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { setFlagsFromString } from 'node:v8'
import { onTestFinished } from 'vitest'

/** Each test's app starts a new CPU sampler, which cannot name a loop that V8 optimised during an earlier test. */
export function keepUnoptimised() {
  for (const flag of ['--no-opt', '--no-maglev', '--no-use-osr']) setFlagsFromString(flag)
}

/** Blocks the event loop. The loop is in this function itself, so a stall is attributed to this frame. */
export function burn(ms) {
  const until = Date.now() + ms
  while (Date.now() < until);
}

/** A service that answers after the `ms` of its query. Resolves with its host and port. */
export async function slowService() {
  const server = createServer((request, response) => {
    setTimeout(() => response.end('ok'), Number(/ms=(\d+)/.exec(request.url)?.[1] ?? 0))
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  return `127.0.0.1:${server.address().port}`
}

/** Fills each turn of the event loop with short tasks, until the returned function is called. */
export function fillLoop(tasks, ms) {
  let running = true
  const task = () => {
    burn(ms)
    if (running) setImmediate(task)
  }
  for (let left = tasks; left > 0; left--) setImmediate(task)
  const stop = () => {
    running = false
  }
  onTestFinished(stop)
  return stop
}
