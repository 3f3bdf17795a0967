import { expect, onTestFinished, test } from 'vitest'
import { launchBrowser } from '../../support/browser.js'
import { run, start } from '../../support/processes.js'

const DEMO = ['--import', 'tsx', 'example/demo.ts']
const eventually = read => expect.poll(read, { timeout: 30_000 })

/** Starts the demo in a process group of its own, as a terminal does. */
async function startDemo(seconds) {
  const demo = start('npm', ['run', 'demo', '--', '--port', '0', '--seconds', `${seconds}`], { detached: true })
  onTestFinished(() => demo.stop())
  const [, pageUrl, exampleUrl] = await demo.until(/Open (\S+)\nThe example at (\S+)/)
  await demo.until(/The traffic has ended/)
  const report = async () => (await (await fetch(`${pageUrl}api/picture`)).json()).picture.report
  await eventually(async () => (await report()).records).toBeGreaterThanOrEqual(seconds * 30)
  const expectStopped = async () => {
    await demo.exited
    for (const url of [pageUrl, exampleUrl]) await expect(fetch(url)).rejects.toThrow()
  }
  return { pid: demo.child.pid, pageUrl, exampleUrl, report, expectStopped }
}

test('in the demo, a click leads from a slow request to its line, and Ctrl-C ends all of it', async () => {
  const { pid, pageUrl, exampleUrl, report, expectStopped } = await startDemo(8)
  await eventually(async () => (await report()).stalls.map(stall => stall.route)).toContain('/export')
  // The demo's own traffic reaches these two only after this test's eight seconds.
  for (const path of ['/retry', '/checkout']) await (await fetch(exampleUrl + path)).text()

  const browser = await launchBrowser()
  onTestFinished(() => browser.close())
  const page = await browser.newPage()
  await page.goto(pageUrl)
  const dialog = page.getByRole('dialog')
  const open = name => page.getByRole('table', { name: 'Slowest requests' }).getByRole('link', { name }).first().click()
  await open('GET /retry')
  expect(await dialog.locator('.cause .tag').textContent()).toBe('wait')
  expect(await dialog.locator('[aria-current] pre').textContent()).toContain('await sleep(')

  await page.keyboard.press('Escape')
  await open('GET /checkout')
  await dialog.locator('.cause').getByRole('link', { name: 'GET /refund' }).click()
  await eventually(() => dialog.locator('h2').textContent()).toBe('GET /refund')

  process.kill(-pid, 'SIGINT')
  await expectStopped()
})

test('SIGTERM ends all of the demo', async () => {
  const { pid, expectStopped } = await startDemo(1)
  process.kill(pid, 'SIGTERM')
  await expectStopped()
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
