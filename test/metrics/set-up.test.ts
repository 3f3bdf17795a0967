import { expect, test } from 'vitest'
import { run } from '../support/processes.js'

/** Times a server in a new process, and returns its output after running `then`. */
async function timeInNewProcess(options, then = '', env = {}) {
  const program = `
    import { createServer } from 'node:http'
    import { createRequire } from 'node:module'
    import { timeServer } from 'splittime/node'
    const start = () => timeServer(createServer(), ${JSON.stringify(options)})
    await start()
    ${then}`
  const result = await run(process.execPath, ['--input-type=module', '-e', program], { env })
  expect(result.code, result.stderr).toBe(0)
  return result.stdout
}

test.each([
  [{ metricsPath: false }, false],
  [{}, true],
])('with %j, whether prom-client loads is %s', async (options, loads) => {
  const isLoaded = "Object.keys(createRequire(process.execPath).cache).some(path => path.includes('prom-client'))"
  expect(await timeInNewProcess(options, `console.log(${isLoaded})`)).toBe(`${loads}\n`)
})

const PM2 = { pm_id: '1', exec_mode: 'cluster_mode', instances: '2' }

test.each([
  ['cluster mode', PM2, {}, [40]],
  ['cluster mode with a metricsPort', PM2, { metricsPort: 0 }, [30]],
  ['one instance', { ...PM2, instances: '1' }, {}, []],
  ['fork mode', { ...PM2, exec_mode: 'fork_mode' }, {}, []],
])("PM2's %s: a process says at most once that its metrics are one worker's", async (_, env, options, levels) => {
  const lines = (await timeInNewProcess(options, 'await start()', env)).split('\n')
  expect(lines.filter(line => line.includes('one worker alone')).map(line => JSON.parse(line).level)).toEqual(levels)
})
