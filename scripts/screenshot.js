// Makes the pictures in docs/, with the Chromium on PATH or in CHROMIUM:
//   node scripts/screenshot.js http://127.0.0.1:4100 docs/view.png    (while `npm run demo` runs)
import { execFileSync } from 'node:child_process'
import { pathToFileURL } from 'node:url'
import { chromium } from 'playwright-core'

const [source, path, selector] = process.argv.slice(2)
if (path === undefined) {
  console.error('Usage: node scripts/screenshot.js URL|FILE PICTURE.png [SELECTOR]')
  process.exit(2)
}

const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim(),
  args: ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'],
})
try {
  const page = await browser.newPage({ viewport: { width: 1400, height: 900 }, deviceScaleFactor: 1.5 })
  await page.goto(URL.canParse(source) ? source : pathToFileURL(source).href)
  await page.waitForSelector('canvas')
  await (selector ? page.locator(selector).first() : page).screenshot({ path })
} finally {
  await browser.close()
}
