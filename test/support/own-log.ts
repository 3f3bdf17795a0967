import { expect, onTestFinished } from 'vitest'
import { total } from './app.js'
import { start } from './processes.js'
import { getRequest, rawSocket } from './wire.js'

export async function service(stdout = 'pipe', env = {}) {
  const running = start(process.execPath, ['test/fixtures/services/own-log.js'], {
    stdio: ['ignore', stdout, 'pipe'],
    env,
  })
  onTestFinished(() => running.stop('SIGKILL'))
  const port = Number((await running.until(/port (\d+),/))[1])
  /** Sends pipelined requests, and resolves when each has had its 200. */
  async function send(count, path = '/ok/') {
    for (let left = count; left > 0; left -= 250) {
      const size = Math.min(left, 250)
      const { socket, received } = await rawSocket(port)
      socket.write(getRequest(path).repeat(size - 1) + getRequest(path, 'Connection: close\r\n'))
      expect((await received).match(/HTTP\/1.1 200/g)).toHaveLength(size)
    }
  }
  const dropped = async () =>
    total(await (await fetch(`http://127.0.0.1:${port}/metrics`)).text(), 'splittime_log_dropped_total')
  return { ...running, port, send, dropped }
}

export const parse = log => log.split('\n').slice(0, -1).map(JSON.parse)
