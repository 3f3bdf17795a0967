// Records on their way to pino's default, asynchronous destination.
import { expect, test } from 'vitest'
import { run } from '../support/processes.js'

const program = ending => `import Fastify from 'fastify'
  import { splittime } from 'splittime'
  const app = Fastify({ logger: true })
  await app.register(splittime, { timing: { fastifyLines: false } })
  app.get('/:n', () => 'ok')
  for (let n = 0; n < 200; n++) {
    await app.inject('/' + n)
    if (n % 70 === 0) app.log.info({ path: '/' + n }, 'own')
  }
  ${ending}`

const expected = Array.from({ length: 200 }, (_, n) => [`completed /${n}`, ...(n % 70 ? [] : [`own /${n}`])]).flat()

async function linesAfter(ending, env) {
  const { stdout } = await run(process.execPath, ['--input-type=module', '-e', program(ending)], { env })
  return stdout.match(/.+/g).map(line => `${JSON.parse(line).msg} ${JSON.parse(line).path}`)
}

test.concurrent("they keep their order among the app's own lines", async () => {
  expect(await linesAfter('')).toEqual(expected)
})

// At exit, pino writes the rest past a write that is still under way.
test.concurrent.each([
  ['process.exit()', {}],
  ["throw new Error('crash')", {}],
  ["process.kill(process.pid, 'SIGKILL')", { AWS_LAMBDA_FUNCTION_NAME: 'shop' }],
])('none is lost to %s, with %j', async (ending, env) => {
  const records = lines => lines.filter(line => line.startsWith('completed')).sort()
  expect(records(await linesAfter(ending, env))).toEqual(records(expected))
})
