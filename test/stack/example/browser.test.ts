import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { launchBrowser } from '../../support/browser.js'
import { startExample } from '../../support/processes.js'

test("the example's signed-in area works in a browser", async () => {
  const browser = await launchBrowser()
  onTestFinished(() => browser.close())
  const { url, until, stop, output } = await startExample()
  onTestFinished(() => stop())
  const [, password] = await until(/the password (\S+)/)
  const page = await browser.newPage({ baseURL: url, viewport: { width: 900, height: 600 } })
  const heading = () => page.textContent('h1')
  const sessionId = async () => (await page.context().cookies()).find(cookie => cookie.name === 'sessionId')?.value
  const shoot = name =>
    process.env.SCREENSHOTS && page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) })
  const press = selector => Promise.all([page.waitForEvent('load'), page.click(selector)])
  async function logIn(name, secret) {
    await page.fill('[name=username]', name)
    await page.fill('[name=password]', secret)
    await press('main button')
  }

  await page.goto('/')
  await shoot('home')
  await press('main a[href="/app/students"]')
  expect(await heading()).toBe('Log in')

  await logIn('<b>teacher</b>', 'wrong')
  expect(await page.textContent('[role=alert]')).toBe('That password is wrong.')
  await shoot('login')
  await logIn('<b>teacher</b>', password)
  expect([page.url(), await page.textContent('#user')]).toEqual([`${url}/app/students`, '<b>teacher</b>'])
  expect(await page.textContent('nav [aria-current]')).toBe('Students')

  await press('text=south')
  expect([await heading(), await page.locator('td a').count()]).toEqual(['Students of south', 2])
  await shoot('students')
  const timings = await page.evaluate(() =>
    performance.getEntriesByType('navigation')[0].serverTiming.map(split => split.toJSON()),
  )
  expect(timings.map(split => split.name)).toEqual(
    expect.arrayContaining([
      'LoginInterceptor.preHandle',
      'handler',
      'ModelInterceptor.postHandle',
      'render',
      'db',
      'total',
    ]),
  )
  expect(timings.at(-1).duration).toBeGreaterThan(0)

  await page.goto('/login')
  expect(page.url()).toBe(`${url}/app`)
  await page.goto('/app/admin')
  expect([page.url(), await heading()]).toEqual([`${url}/denied`, 'Not for your role'])

  const before = await sessionId()
  await page.request.post('/login', { form: { username: 'admin', password } })
  expect(await sessionId()).not.toBe(before)
  await page.goto('/app/admin')
  expect(await heading()).toBe('Admin')

  await press('text=Log out')
  await page.goto('/app')
  expect(await heading()).toBe('Log in')
  await stop()
  expect(output.stdout).toContain('"stoppedBy":"RoleInterceptor"')
  expect(output.stdout).not.toContain(password)
})
