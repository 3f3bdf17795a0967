// The page in Chromium, served and saved by the command of the installed package.
import { appendFileSync, mkdirSync, realpathSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { launchBrowser } from '../../../support/browser.js'
import { copyOfCheckout, mustRun, projectWith } from '../../../support/package.js'
import { scratch, start } from '../../../support/processes.js'
import { line, logFile, record, T0, times } from '../../../tools/logs/logs.js'
import { ORDERS_LINE, QUERY, SHOP, WHERE } from '../../../tools/view/shop.js'

let browser
let bin
beforeAll(async () => {
  const copy = copyOfCheckout({ linkModules: true })
  const tarball = join(copy, (await mustRun('npm', ['pack', '--silent'], copy)).trim().split('\n').at(-1))
  bin = join(await projectWith(tarball), 'node_modules/.bin/splittime')
  browser = await launchBrowser()
})
afterAll(() => browser?.close())

/** Runs `view` in the log's folder. */
async function serve(file, ...args) {
  const running = start(bin, ['view', file, '--port', '0', ...args], { cwd: dirname(file) })
  onTestFinished(() => running.stop())
  return { ...running, url: (await running.until(/http:\S+/))[0] }
}

async function save(file) {
  const path = join(scratch(), 'report.html')
  await mustRun(bin, ['report', file, '--html', path], scratch())
  return { url: pathToFileURL(path).href }
}

/** Opens the page. The test fails if it throws, breaks its policy, or asks another host for anything. */
async function open(url, options) {
  const page = await browser.newPage({ viewport: { width: 1400, height: 900 }, timezoneId: 'UTC', ...options })
  const trouble = []
  const home = url.split('?')[0]
  page.on('request', request => request.url().startsWith(home) || trouble.push(request.url()))
  page.on('console', message => message.text().startsWith('Failed to load') || trouble.push(message.text()))
  page.on('pageerror', error => trouble.push(error.stack))
  onTestFinished(async () => {
    await page.close()
    expect(trouble).toEqual([])
  })
  await page.goto(url)
  return page
}

const eventually = read => expect.poll(read, { timeout: 30_000 })
const figure = (page, name) => () => page.locator(`.overview dt:has-text("${name}") + dd`).textContent()
const rowsOf = (page, name) => page.getByRole('table', { name, exact: true }).locator('tbody tr')
const linksOf = (page, name) => () => rowsOf(page, name).locator('a').allTextContents()
const paramsOf = page => Object.fromEntries(new URL(page.url()).searchParams)

describe.each([
  ['view', serve],
  ['report --html', save],
])('%s', (_, make) => {
  test('says whether it is slow, where and why, in the figures of report', async () => {
    const file = logFile(SHOP)
    const page = await open((await make(file)).url)
    await eventually(figure(page, 'requests')).toBe('2,345')
    const table = await mustRun(bin, ['report', file], scratch())
    for (const row of await rowsOf(page, 'Routes').all()) {
      const cells = (await row.locator('td').allTextContents()).join(' ')
      expect(table.replace(/ +/g, ' ')).toContain(cells)
    }
    expect(await page.locator('canvas').count()).toBe(4)
    expect(await rowsOf(page, 'Causes of slow requests').locator('.tag').allTextContents()).toEqual(['cpu', 'repeated'])
    expect(await rowsOf(page, 'Calls').textContent()).toContain(QUERY)
    expect(await rowsOf(page, 'Stalls of the event loop').textContent()).toContain(
      `${WHERE}1 stall · held up 2 other requests`,
    )
    const fixes = await page.locator('.fixes').boundingBox()
    expect(fixes.y + 200).toBeLessThan(900)
  })

  test('dragging over a spike, filters and sorting are in the address, and Back undoes them', async () => {
    const page = await open((await make(logFile(SHOP))).url)
    await eventually(figure(page, 'requests')).toBe('2,345')
    const { x, y, width } = await page.locator('.u-over').nth(1).boundingBox()
    await page.mouse.move(x + (width * 30.5) / 60, y + 20)
    await page.mouse.down()
    await page.mouse.move(x + (width * 39.5) / 60, y + 20, { steps: 3 })
    await page.mouse.up()
    await page.mouse.move(0, 0)
    expect(paramsOf(page)).toEqual({ from: '2025-03-01T10:00:30Z', to: '2025-03-01T10:00:40Z' })
    await eventually(figure(page, 'requests')).toBe('340')

    await page.getByLabel('Status', { exact: true }).selectOption('5xx')
    await page.getByLabel('Process', { exact: true }).selectOption('shop-0 7')
    await eventually(figure(page, 'requests')).toBe('10')
    await page.getByLabel('Text', { exact: true }).fill('/student/31')
    await eventually(linksOf(page, 'Failed requests')).toEqual(['GET /student/310'])
    await eventually(figure(await open(page.url()), 'requests')).toBe('1')

    for (let steps = 0; steps < 4; steps++) await page.goBack()
    await eventually(figure(page, 'requests')).toBe('2,345')
    expect(await page.getByLabel('Text', { exact: true }).inputValue()).toBe('')
    await page.getByRole('button', { name: 'count' }).click()
    await eventually(async () => (await linksOf(page, 'Routes')()).slice(0, 2)).toEqual([
      'GET /student/:id',
      'GET /cart',
    ])
    await rowsOf(page, 'Routes').nth(1).locator('td').nth(3).click()
    expect(paramsOf(page)).toEqual({ sort: '-count', route: '/cart', method: 'GET' })
    await eventually(linksOf(page, 'Routes')).toEqual(['GET /cart'])
  })

  test('a request has its splits and calls to scale, its cause, error, lines and blocker', async () => {
    const { url } = await make(logFile(SHOP))
    const page = await open(`${url}?request=orders`)
    const dialog = page.getByRole('dialog')
    await eventually(() => dialog.textContent()).toMatch(
      /POST \/orders.*repeated.*40 × select.*loading orders customer=Zoë/,
    )
    const shares = await dialog.locator('.bar').evaluateAll(bars =>
      bars.map(bar => {
        const [own, track] = [bar, bar.parentElement].map(element => element.getBoundingClientRect())
        return [own.x - track.x, own.width].map(pixels => Math.round(Math.abs(20 * pixels) / track.width) * 5).join('+')
      }),
    )
    expect(shares).toEqual(['0+25', '25+50', '75+25', '0+75'])

    await page.goto(`${url}?request=cart0`)
    await dialog.getByRole('link', { name: 'GET /export' }).click()
    await eventually(() => dialog.textContent()).toMatch(/stall of 1.15s in buildCsv.*It held up 2 requests/s)
    await page.goBack()
    await eventually(() => dialog.locator('h2').textContent()).toBe('GET /cart')
    await dialog.getByRole('button', { name: 'Close' }).click()
    await rowsOf(page, 'Failed requests').nth(1).click()
    await eventually(() => dialog.textContent()).toMatch(/TypeError: fetch failed\s+caused by Error: refused/)
    await page.goto(`${url}?request=nobody`)
    await eventually(() => dialog.textContent()).toContain('There is no record of this request')
  })

  test('says what changed at a deploy, and which error is new', async () => {
    const log = times(4000, index => {
      const isAfter = index >= 2000
      const err = { type: 'TypeError', message: `no price for item ${index}`, stack: '    at total (src/cart.js:4:2)' }
      return record({
        ...{ reqId: index, time: T0 + index * 1000, version: isAfter ? '2.0' : '1.0' },
        completedMs: (18 + ((index * 7) % 5)) * (isAfter ? 4 : 1),
        ...(isAfter && index % 200 === 0 && { status: 500, route: '/cart', err }),
      })
    })
    const page = await open((await make(logFile(log))).url)
    await eventually(figure(page, 'requests')).toBe('4,000')
    expect(await rowsOf(page, 'What changed').textContent()).toMatch(
      /slower GET \/a p50 \S+ms → \S+ms deploy: version 2.0/,
    )
    expect(await rowsOf(page, 'Errors').textContent()).toMatch(
      /^new TypeError: no price for item \?total \(src\/cart.js:4\)/,
    )
    const { x, y, width } = await page.locator('.u-over').first().boundingBox()
    await page.mouse.move(x + width / 2, y + 20)
    await eventually(() => page.locator('.span').textContent()).toContain('Deploy at 2025-03-01 10:33:20: version 2.0')
    await page.mouse.move(0, 0)
    await rowsOf(page, 'Errors').getByRole('link', { name: 'GET /cart' }).click()
    await eventually(figure(page, 'requests')).toBe('10')
  })

  test("groups by a field, filters by its value, excludes a route, and reads a time in the reader's zone", async () => {
    const log = times(60, index =>
      record({ time: T0 + index * 60_000, userId: index % 3 ? 42 : 420, route: index % 2 ? '/health' : '/a' }),
    )
    const page = await open((await make(logFile(log))).url, { timezoneId: 'Asia/Tokyo' })
    const enter = async (label, text) => {
      await page.getByLabel(label, { exact: true }).fill(text)
      await page.keyboard.press('Enter')
    }
    await page.getByRole('button', { name: 'More filters' }).click()
    await enter('Group by', 'userId')
    await eventually(linksOf(page, 'Groups')).toEqual(['42', '420'])
    await rowsOf(page, 'Groups').first().click()
    await eventually(figure(page, 'requests')).toBe('40')
    await enter('Exclude', '/health')
    await eventually(figure(page, 'requests')).toBe('20')
    await enter('Until', '2025-02-30')
    expect(await page.getByLabel('Until').evaluate(input => input.validationMessage)).toContain('not in the calendar')
    await enter('Until', '2025-03-01 19:30')
    await eventually(figure(page, 'requests')).toBe('10')
    expect(paramsOf(page)).toEqual({ by: 'userId', field: 'userId=42', exclude: '/health', to: '2025-03-01T10:30:00Z' })
    await page.goto(`${page.url().split('?')[0]}?until=2025-03-01T19:15`)
    await eventually(figure(page, 'requests')).toBe('15')
  })

  test("the log's text stays text, and the page fits a phone in light and dark", async () => {
    const bad = `"></script><img src=x onerror=alert(1)>\u202e${'long'.repeat(40)}`
    const calls = [{ kind: bad, name: bad, count: 2, ms: 1 }]
    const fields = { reqId: 'bad', hostname: bad, method: bad, path: `/${bad}`, route: `/${bad}`, completedMs: 9e3 }
    const where = `${bad} (${bad}.js:1)`
    const profile = [{ ms: 1, cause: bad, stack: [where] }]
    const more = {
      where,
      profile,
      heldBy: bad,
      status: 500,
      version: bad,
      cause: bad,
      causeDetail: bad,
      calls,
      splits: { [bad]: 1 },
      err: { message: bad },
      [bad]: bad,
    }
    const { url } = await make(logFile(SHOP + line({ reqId: 'bad', msg: bad }) + record({ ...fields, ...more })))
    const papers = []
    for (const colorScheme of ['light', 'dark']) {
      const page = await open(`${url}?request=bad`, { viewport: { width: 400, height: 800 }, colorScheme })
      await eventually(() => page.locator('.log').textContent()).toContain('<img src=x onerror=alert(1)>\\u202elong')
      await eventually(figure(page, 'requests')).toBe('2,346')
      expect(await page.locator('img').count()).toBe(0)
      expect(await page.locator('#app').textContent()).not.toContain('\u202e')
      const overflowing = await page.$$eval('html, dialog, .rows', boxes =>
        boxes.filter(box => box.scrollWidth > box.clientWidth).map(box => box.outerHTML.slice(0, 80)),
      )
      expect(overflowing).toEqual([])
      papers.push(await page.$eval('.card', card => getComputedStyle(card).backgroundColor))
    }
    expect(papers).toEqual(['rgb(255, 255, 255)', 'rgb(23, 28, 36)'])
  })
})

test('a click leads from a cause to its source line, and from a frame of the flame graph to that of its caller', async () => {
  const file = logFile(SHOP)
  const source = join(realpathSync(dirname(file)), 'src/orders.ts')
  mkdirSync(dirname(source))
  writeFileSync(
    source,
    times(20, index => `<b>line ${index + 1}</b>\n`),
  )
  const page = await open((await serve(file)).url)
  await rowsOf(page, 'Causes of slow requests').getByRole('link', { name: ORDERS_LINE }).click()
  const dialog = page.getByRole('dialog')
  const marked = () => dialog.locator('[aria-current] pre').allTextContents()
  await eventually(marked).toEqual(['<b>line 8</b>'])
  expect(await dialog.getByRole('link', { name: 'Open in editor' }).getAttribute('href')).toBe(
    `vscode://file${source}:8`,
  )

  const handler = dialog.getByRole('button', { name: 'handler (src/orders.ts:2): 1.05s, 75.0%' })
  const share = async () => (await handler.boundingBox()).width / (await dialog.locator('.frames').boundingBox()).width
  expect(await share()).toBeCloseTo(0.75)
  await handler.click()
  await eventually(marked).toEqual(['<b>line 8</b>', '<b>line 2</b>'])
  expect(await share()).toBeCloseTo(1)

  await dialog.locator('.callers').getByRole('button', { name: 'handler (src/orders.ts:2)' }).click()
  await eventually(marked).toEqual(['<b>line 2</b>', '<b>line 2</b>'])
})

test('every headline figure and the end of every long route can be read at any width', async () => {
  const route = end => `/api/v2/${'organisations/:id/'.repeat(5)}${end}`
  const log = ['first', 'second'].map(end => record({ route: route(end), path: route(end), completedMs: 0.88 }))
  const page = await open((await save(logFile(log.join('')))).url)
  await eventually(figure(page, 'p99')).toBe('0.88ms')
  for (const width of [360, 720, 1201, 1280, 1400]) {
    await page.setViewportSize({ width, height: 900 })
    const cut = await page.$$eval('.overview dl, td', boxes =>
      boxes.filter(box => box.scrollWidth > box.clientWidth).map(box => box.textContent),
    )
    expect(cut, `at ${width}`).toEqual([])
  }
})

test('the keyboard alone narrows the time, and opens and closes a request', async () => {
  const page = await open((await serve(logFile(SHOP))).url)
  await eventually(figure(page, 'requests')).toBe('2,345')
  const tabTo = async selector => {
    for (let presses = 0; presses < 50 && !(await page.$(`${selector}:focus`)); presses++)
      await page.keyboard.press('Tab')
  }
  await tabTo('.plot')
  for (const key of ['Home', 'ArrowRight', 'Shift+ArrowRight', 'Enter']) await page.keyboard.press(key)
  expect(paramsOf(page)).toEqual({ from: '2025-03-01T10:00:01Z', to: '2025-03-01T10:00:03Z' })
  await eventually(figure(page, 'requests')).toBe('80')

  await tabTo('[aria-label="Slowest requests"] a')
  await page.keyboard.press('Enter')
  await eventually(() => page.locator('dialog h2').textContent()).toBe('GET /student/29')
  await page.keyboard.press('Escape')
  await eventually(() => paramsOf(page).request).toBeUndefined()
  expect(await page.locator(':focus').textContent()).toBe('GET /student/29')

  await page.keyboard.press('ArrowDown')
  expect(await page.locator(':focus').textContent()).toBe('GET /student/28')
  await page.keyboard.press('Tab')
  expect(await page.locator('[aria-label="Latest requests"] a:focus').count()).toBe(1)
})

test('new records show, move nothing that is being read, and can be paused', async () => {
  const file = logFile(record({ path: '/1' }))
  const page = await open((await serve(file)).url, { viewport: { width: 1400, height: 1400 } })
  const latest = linksOf(page, 'Latest requests')
  await eventually(latest).toEqual(['GET /1'])
  const row = rowsOf(page, 'Latest requests').first()
  await row.hover()
  const { y } = await row.boundingBox()
  appendFileSync(file, record({ path: '/2', route: '/b', status: 500, cause: 'gc', causeMs: 3 }))
  await eventually(latest).toEqual(['GET /1', 'GET /2'])
  expect((await row.boundingBox()).y).toBe(y)

  await page.getByRole('button', { name: 'Pause' }).click()
  await eventually(latest).toEqual(['GET /2', 'GET /1'])
  appendFileSync(file, record({ path: '/3' }))
  // Another tab shows that the server has the record, and has been asked since.
  const other = await open(page.url())
  await eventually(figure(other, 'requests')).toBe('3')
  await other.waitForResponse(response => response.status() === 204)
  expect(await figure(page, 'requests')()).toBe('2')
  await page.getByRole('button', { name: 'Resume' }).click()
  await eventually(figure(page, 'requests')).toBe('3')
})

test('an empty log, a log without causes, a bad filter and a lost connection each say what to do', async () => {
  const file = logFile('')
  const { url, stop } = await serve(file)
  const page = await open(url)
  const says = () => page.locator('#app').textContent()
  await eventually(says).toMatch(/Waiting for the first request.*npm start \| npx splittime view/s)
  appendFileSync(file, record())
  await eventually(says).toContain('timing: { explain: true }')
  expect(await linksOf(page, 'Routes that take most time')()).toEqual(['GET /a', '1 request'])
  expect(await page.getByRole('status').textContent()).toBe('Last request 2025-03-01 10:00')

  await page.goto(`${url}?status=teapot`)
  await page.getByRole('alert').getByRole('link', { name: 'Clear the filters' }).click()
  await eventually(figure(page, 'requests')).toBe('1')

  await stop()
  await eventually(says).toContain('Check that splittime view is still running')
  appendFileSync(file, record())
  await serve(file, '--port', new URL(url).port)
  await eventually(figure(page, 'requests')).toBe('2')
  expect(await page.getByRole('alert').textContent()).toBe('')
})

test('the token leaves the address, and the page goes on working', async () => {
  const page = await open((await serve(logFile(record()), '--host', '0.0.0.0')).url)
  await eventually(() => paramsOf(page)).toEqual({})
  await page.reload()
  await eventually(figure(page, 'requests')).toBe('1')
})

test('a page that has evicted old requests says so, and what its figures count', async () => {
  const log = times(20_000, index => record({ reqId: index, time: T0 + index * 10 }))
  const page = await open((await save(logFile(log))).url)
  await eventually(figure(page, 'requests')).toBe('20,000')
  expect(await page.locator('#evicted').textContent()).toMatch(/too long to keep whole.*count every request/)
  await page.getByLabel('Route', { exact: true }).selectOption('/a')
  await eventually(figure(page, 'requests')).toBe('20,000')
  await eventually(() => page.locator('#evicted').textContent()).toContain('count every request, in whole steps of')
})

test('what the log does not say is shown as unknown', async () => {
  const log = line({ time: undefined, req: { id: 1, method: 'GET', url: '/a' }, res: {}, responseTime: 4 })
  const page = await open((await serve(logFile(log))).url)
  await eventually(figure(page, 'errors')).toBe('?')
  expect(await page.locator('.overview').textContent()).toContain('These records have no times')
})
