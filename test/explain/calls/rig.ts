import { once } from 'node:events'
import { createServer } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect, onTestFinished } from 'vitest'
import { buildApp, gate } from '../../support/app.js'

/** An app that explains every request. `request(work)` runs a function as one request, and gives its record. */
export async function explaining() {
  const built = await buildApp({ timing: { explain: true, slowMs: 1, splits: 'all' } })
  const works = []
  built.app.get('/:index', async request => {
    await works[request.params.index]()
    return 'done'
  })
  const request = async work => {
    const url = `/${works.push(work) - 1}`
    const { body } = await built.app.inject(url)
    expect(body).toBe('done')
    return built.until(() => built.records.find(record => record.path === url))
  }
  return { ...built, request }
}

/** A client that is closed when the test ends. */
export function owned(client, close = 'end') {
  onTestFinished(() => client[close]())
  return client
}

/** A record's calls, as `{ name: count }`. */
export const counts = record => Object.fromEntries((record.calls ?? []).map(({ name, count }) => [name, count]))

const WORDS = ['red', 'tan', 'pine', 'oak', 'elm', 'ant', 'bee', 'cat', 'hen', 'sun']

/** A word that no masking hides, and that differs for each number. */
export const wordFor = number => Array.from(String(number), digit => WORDS[digit]).join('_')

/**
 * Runs requests side by side, each making three calls that carry its own word, beside code of no request that makes
 * calls too. None ends before all are done, so a call that strays has a record to land in.
 */
export async function expectEachItsOwn(request, callThrice, nameOf) {
  const words = Array.from({ length: 8 }, (_, index) => wordFor(index))
  const done = words.map(gate)
  const background = done[0].then(() => callThrice('background'))
  const records = await Promise.all(
    words.map((word, index) =>
      request(async () => {
        try {
          await callThrice(word)
        } finally {
          done[index].open()
        }
        await Promise.all([...done, background])
      }),
    ),
  )
  expect(records.map(counts)).toEqual(words.map(word => ({ [nameOf(word)]: 3 })))
}

export const thrice = call => async word => {
  for (let made = 0; made < 3; made++) await call(word)
}

/** Each call is made from the callback of the one before, where no promise restores the request. */
export const thriceByCallback = call => word =>
  new Promise((resolve, reject) => {
    const next = left => error => (error ? reject(error) : left === 0 ? resolve() : call(word, next(left - 1)))
    next(3)()
  })

/** The call is over once `work` is: the time that the request then spends is not the call's. */
export async function expectEnded(request, work) {
  let ms
  const record = await request(async () => {
    const start = performance.now()
    await work()
    ms = performance.now() - start
    await sleep(40)
  })
  expect(record.calls).toHaveLength(1)
  expect(record.calls[0].count).toBe(1)
  expect(record.calls[0].ms).toBeLessThan(ms + 20)
  return record
}

/**
 * Timing cannot be promised on a loaded machine, where a request may truly be held up by something else. So a verdict
 * has three tries.
 */
export async function expectVerdict(attempt, verdict) {
  for (let tries = 1; ; tries++) {
    const record = await attempt()
    if (record.cause !== verdict.cause && tries < 3) continue
    expect(record).toMatchObject(verdict)
    return record
  }
}

/** Answers at once; or, for `/slow?ms`, sends its headers at once and the end of its body later. */
export async function startUpstream(create = createServer) {
  const server = create(async (req, res) => {
    const [path, ms] = req.url.split('?')
    if (path === '/reset') return req.socket.destroy()
    if (path.startsWith('/redirect')) res.writeHead(302, { location: path.slice('/redirect'.length) })
    res.write('start')
    if (path === '/slow' || path === '/cut') await sleep(Number(ms))
    if (path === '/cut') req.socket.destroy()
    else res.end('end')
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  const host = `127.0.0.1:${server.address().port}`
  return { server, host, origin: `http://${host}` }
}
