// Calls through a real driver, with no database to install: ioredis, and a fake Redis server in the harness's process.
import { once } from 'node:events'
import { type AddressInfo, createServer } from 'node:net'
import { CALLS } from './contenders.js'
import type { Service } from './service.js'

const NIL = '$-1\r\n'

/** Answers each command with nil. A command begins with `*`, and the measured commands contain no other. */
export async function startFakeRedis(): Promise<{ port: number; close(): void }> {
  const server = createServer({ noDelay: true }, socket => {
    socket.setEncoding('latin1').on('error', () => socket.destroy())
    socket.on('data', (text: string) => socket.write(NIL.repeat(text.split('*').length - 1)))
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return { port: (server.address() as AddressInfo).port, close: () => server.close() }
}

/** The handler awaits its calls one after another, as a loop over a result does. */
export async function withRedisCalls(service: Service, port: number): Promise<Service> {
  const { Redis } = await import('ioredis')
  // These options leave out the greetings, which the fake server does not know.
  const redis = new Redis({ host: '127.0.0.1', port, protocol: 2, enableReadyCheck: false, disableClientInfo: true })
  await once(redis, 'ready')
  return {
    ...service,
    wrap: handler => async id => {
      for (let call = 0; call < CALLS; call++) await redis.get('grade')
      return handler(id)
    },
  }
}
