import { readFileSync } from 'node:fs'
import { pathToFileURL } from 'node:url'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { costChart } from '../../dist/load/cost/report.js'
import { renderChart } from '../../dist/src/tools/page/chart.js'
import { BRIEFLY, exactly, file, fixture, load, target } from '../load/support.js'
import { launchBrowser } from '../support/browser.js'

let browser
beforeAll(async () => {
  browser = await launchBrowser()
})
afterAll(() => browser.close())

/** Opens a file, and notes whatever else it asks for or complains of. */
async function open(path, options) {
  const page = await browser.newPage(options)
  const trouble = []
  page.on('request', request => request.url() !== pathToFileURL(path).href && trouble.push(request.url()))
  page.on('console', message => trouble.push(message.text()))
  await page.goto(pathToFileURL(path).href)
  return { page, trouble }
}

const clippedLabels = page =>
  page.$$eval('svg text', labels =>
    labels
      .filter(label => {
        const [box, chart] = [label, label.ownerSVGElement].map(element => element.getBoundingClientRect())
        return box.left < chart.left || box.right > chart.right || box.bottom > chart.bottom
      })
      .map(label => label.textContent),
  )

test('the report of a budget shows names as text, fits a phone, and its JUnit is well-formed', async () => {
  const { url } = await target()
  const name = '<img src=x> & "a name" that is far too long to be the label of a bar \x1b\uffff'
  const plan = file('plan.json', { url, requests: [{ name, budgets: { throughput: 1000 } }, { path: '/b' }] })
  const { paths, junit } = await load(['--plan', plan, ...exactly(8), '--baseline', fixture('budget-v1.json')])
  const { page, trouble } = await open(paths.html, { viewport: { width: 400, height: 800 } })

  expect(await page.locator('td').first().textContent()).toContain('<img src=x> & "a name"')
  expect(await page.locator('svg').count()).toBe(6)
  expect(await clippedLabels(page)).toEqual([])
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(400)
  expect(trouble).toEqual([])
  const failed = await page.evaluate(xml => {
    const parsed = new DOMParser().parseFromString(xml, 'application/xml')
    return [...parsed.querySelectorAll('parsererror, failure[type=budget]')].map(node =>
      node.parentNode.getAttribute('name'),
    )
  }, junit)
  expect(failed).toEqual([expect.stringContaining('throughput of <img src=x>')])
})

test("the report of the chain's cost follows the reader's colour scheme", async () => {
  const { paths } = await load([...BRIEFLY, '--only', 'default,stock'])
  const papers = []
  for (const colorScheme of ['light', 'dark']) {
    const { page, trouble } = await open(paths.html, { colorScheme })
    papers.push(await page.$eval('.paper', paper => getComputedStyle(paper).fill))
    expect([...trouble, ...(await clippedLabels(page))]).toEqual([])
  }
  expect(papers).toEqual(['rgb(255, 255, 255)', 'rgb(23, 28, 36)'])
})

test('the chart of a stored result opens as an SVG file', async () => {
  const { contenders } = JSON.parse(readFileSync(fixture('cost-v1.json'), 'utf8'))
  const { page } = await open(file('cost.svg', renderChart(costChart(contenders))))
  expect(await page.locator('parsererror').count()).toBe(0)
  expect(await page.locator('.whisker').count()).toBe(contenders.length - 1)
  expect(await clippedLabels(page)).toEqual([])
})
