import autocannon from 'autocannon'
import { expect, onTestFinished, test } from 'vitest'
import { start } from '../../support/processes.js'

test('under heavy load the profiler rests, and a slow request that repeats still gets its line', async () => {
  const service = start(process.execPath, ['test/fixtures/explain/loaded-app.js'])
  onTestFinished(() => service.stop('SIGKILL'))
  const [, url] = await service.until(/listening on (\S+)/)
  await autocannon({ url: `${url}/fast`, connections: 50, amount: 2000 })
  const load = autocannon({ url: `${url}/fast`, connections: 50, duration: 30 })
  onTestFinished(() => load.stop())

  const records = []
  while (records.length < 12 && records.at(-1)?.cause !== 'wait') {
    await (await fetch(`${url}/slow/${records.length}`)).text()
    const [line] = await service.until(new RegExp(`^.*"path":"/slow/${records.length}".*\n`, 'm'))
    records.push(JSON.parse(line))
  }
  console.log(records.map(({ cause }) => cause).join(', '))
  expect(records.at(-1)).toMatchObject({ cause: 'wait', where: 'slow (test/fixtures/explain/loaded-app.js:14)' })
})
