import { expect, onTestFinished, test } from 'vitest'
import { run, start } from '../../support/processes.js'

const DEMO = ['--import', 'tsx', 'example/demo.ts']

test.each([
  ['Ctrl-C', 8, pid => process.kill(-pid, 'SIGINT')],
  ['SIGTERM', 1, pid => process.kill(pid, 'SIGTERM')],
])('the demo shows causes, its traffic ends, and %s ends all of it', async (_, seconds, stop) => {
  // In a process group of its own, as a terminal's job is.
  const demo = start('npm', ['run', 'demo', '--', '--port', '0', '--seconds', `${seconds}`], { detached: true })
  onTestFinished(() => demo.stop())
  const [, page, example] = await demo.until(/Open (\S+)\nThe example at (\S+)/)
  await demo.until(/The traffic has ended/)
  const report = async () => (await (await fetch(`${page}api/picture`)).json()).picture.report
  await expect.poll(async () => (await report()).records).toBeGreaterThanOrEqual(seconds * 30)
  if (seconds > 1) {
    await expect.poll(async () => (await report()).stalls.map(stall => stall.route)).toContain('/export')
    expect((await report()).causes.map(row => row.cause)).toEqual(expect.arrayContaining(['cpu', 'blocked']))
  }

  stop(demo.child.pid)
  await demo.exited
  for (const url of [page, example]) await expect(fetch(url)).rejects.toThrow()
})

test.each([
  [['--seconds', '0'], 2, '--seconds takes'],
  [['--port', 'none'], 1, '--port takes'],
])('the demo refuses %o, and leaves nothing running', async (args, code, reason) => {
  expect(await run(process.execPath, [...DEMO, ...args])).toMatchObject({
    code,
    stderr: expect.stringContaining(reason),
  })
})
