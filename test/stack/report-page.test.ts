import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, onTestFinished, test } from 'vitest'
import { launchBrowser } from '../support/browser.js'
import { scratch } from '../support/processes.js'
import { fixture, record, report } from '../tools/logs/logs.js'

test("the logs' page shows its charts, fetches nothing, keeps markup as text, and fits a phone", async () => {
  const file = join(scratch(), 'report.html')
  const bad = '/"></text></svg><img src=x onerror=alert(1)>'
  await report(fixture('service.log') + record({ path: bad, route: bad, reqId: bad }), '--html', file)
  const browser = await launchBrowser()
  onTestFinished(() => browser.close())
  const page = await browser.newPage({ viewport: { width: 390, height: 800 } })
  const requests = []
  page.on('request', request => requests.push(request.url()))
  await page.goto(pathToFileURL(file).href)

  expect(requests).toEqual([pathToFileURL(file).href])
  expect(await page.locator('svg.chart:visible').count()).toBe(5)
  expect(await page.locator('img').count()).toBe(0)
  expect(await page.locator('td').allTextContents()).toEqual(expect.arrayContaining([bad, '/student/:id', '1.20s']))
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390)
})
