import { expect, test } from 'vitest'
import { buildApp, REQUESTS, samples, total } from '../../support/app.js'
import { getRequest, rawSocket } from '../../support/wire.js'

const scrape = async app => (await app.inject('/metrics')).body

test('100,000 distinct unknown URLs add no series', async () => {
  const { app, listen } = await buildApp({ timing: { lines: 'none' } })
  const port = await listen()
  await app.inject('/first')
  const before = samples(await scrape(app)).length
  for (let batch = 0; batch < 200; batch++) {
    const { socket, received } = await rawSocket(port)
    socket.write(
      Array.from({ length: 500 }, (_, at) =>
        getRequest(`/${batch}/${at}`, at === 499 ? 'Connection: close\r\n' : ''),
      ).join(''),
    )
    await received
  }
  const text = await scrape(app)
  expect([samples(text).length, total(text, REQUESTS)]).toEqual([before, 100_001])
})
