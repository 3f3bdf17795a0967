import { pathToFileURL } from 'node:url'
import fc from 'fast-check'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { renderPage } from '../../../dist/src/tools/page/static-page.js'
import { BRIEFLY, exactly, file, fixture, load, target } from '../../load/support.js'
import { launchBrowser } from '../../support/browser.js'

let browser
beforeAll(async () => {
  browser = await launchBrowser()
})
afterAll(() => browser.close())

/** Runs in the page, and notes each text that is painted on a canvas. */
function noteLabels() {
  const { fillText } = CanvasRenderingContext2D.prototype
  window.labels = []
  CanvasRenderingContext2D.prototype.fillText = function (text, x, y) {
    const { actualBoundingBoxLeft: left, actualBoundingBoxRight: right } = this.measureText(text)
    window.labels.push({ text, clipped: x - left < 0 || x + right > this.canvas.width || y > this.canvas.height })
    fillText.call(this, text, x, y)
  }
}

/** Opens a file, and notes whatever else it asks for or complains of. */
async function open(path, options) {
  const page = await browser.newPage(options)
  const trouble = []
  page.on('request', request => request.url() !== pathToFileURL(path).href && trouble.push(request.url()))
  page.on('console', message => trouble.push(message.text()))
  page.on('pageerror', error => trouble.push(error.message))
  await page.addInitScript(noteLabels)
  await page.goto(pathToFileURL(path).href)
  await page.evaluate(() => new Promise(drawn => requestAnimationFrame(() => requestAnimationFrame(drawn))))
  return { page, trouble }
}

const labelsOf = page => page.evaluate(() => window.labels)
const clippedLabels = async page => (await labelsOf(page)).filter(label => label.clipped)

test('the report of a budget shows names as text, fits a phone, and its JUnit is well-formed', async () => {
  const { url } = await target()
  const name = '<img src=x> & "a name" that is far too long to be the label of a bar \x1b\uffff'
  const plan = file('plan.json', { url, requests: [{ name, budgets: { throughput: 1000 } }, { path: '/b' }] })
  const { paths, junit, result } = await load(['--plan', plan, ...exactly(8), '--baseline', fixture('budget-v1.json')])
  const { page, trouble } = await open(paths.html, { viewport: { width: 400, height: 800 } })

  expect(await page.locator('td').first().textContent()).toContain('<img src=x> & "a name"')
  expect(await page.locator('canvas').count()).toBe(5)
  expect(await page.locator('.bars li').first().textContent()).toContain('<img src=x> & "a name"')
  expect(await page.locator('p.bad').first().textContent()).toContain(`of ${result.checks.length} checks`)
  expect(await page.locator('section:has(h2:text("Checks")) tbody tr').count()).toBe(result.checks.length)
  expect(await page.locator('main').textContent()).toContain('leaves out errors')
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

test("the report of splittime's cost follows the reader's colour scheme", async () => {
  const { paths } = await load([...BRIEFLY, '--only', 'default,stock'])
  const papers = []
  for (const colorScheme of ['light', 'dark']) {
    const { page, trouble } = await open(paths.html, { colorScheme })
    papers.push(await page.$eval('figure', paper => getComputedStyle(paper).backgroundColor))
    expect([...trouble, ...(await clippedLabels(page))]).toEqual([])
  }
  expect(papers).toEqual(['rgb(255, 255, 255)', 'rgb(23, 28, 36)'])
})

test('every chart is drawn, for any values or none', async () => {
  const value = fc.oneof(
    fc.constant(0),
    fc.integer({ min: -1e9, max: 1e12 }).map(number => number / 1000),
  )
  const samples = fc.sample(fc.array(value, { maxLength: 5 }), { seed: 5, numRuns: 25, examples: [[], [0]] })
  const base = { title: 'a', unit: 'ms' }
  const blocks = samples.flatMap(values => {
    const points = values.map(value => ({ label: 'a', value, low: value - 1, high: value + 1 }))
    const bins = values.map(Math.abs).toSorted((a, b) => a - b)
    return [
      { ...base, kind: 'bars', bars: points },
      { ...base, kind: 'lines', steps: values.map(String), series: [{ name: 'a', points }] },
      { ...base, kind: 'distribution', bins: bins.map(from => ({ from, to: from * 2, count: 1 })), markers: points },
    ]
  })
  const { page, trouble } = await open(file('charts.html', renderPage({ title: 'a', lead: blocks, sections: [] })))
  expect(trouble).toEqual([])
  expect(await page.locator('canvas').count()).toBeGreaterThan(samples.length)
  expect((await page.locator('.bars').allInnerTexts()).join()).not.toMatch(/NaN|undefined/)
  expect((await labelsOf(page)).filter(({ text }) => /NaN|∞|undefined|null/.test(text))).toEqual([])
})

test('bars start at zero, so their lengths compare', async () => {
  const bars = [40, 20, -10].map(value => ({ label: 'a', value }))
  const lead = [{ kind: 'bars', title: 'a', unit: 'ms', bars }]
  const { page } = await open(file('bars.html', renderPage({ title: 'a', lead, sections: [] })))
  const [long, short, negative] = await page.$$eval('.bar', elements =>
    elements.map(bar => bar.getBoundingClientRect()).map(({ left, right }) => ({ from: left, to: right })),
  )
  expect((long.to - long.from) / (short.to - short.from)).toBeCloseTo(2, 1)
  expect(Math.abs(negative.to - long.from)).toBeLessThanOrEqual(1)
})
