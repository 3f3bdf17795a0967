import { createHash } from 'node:crypto'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { renderPage } from '../../../dist/src/tools/page/static-page.js'

const chart = text => ({ kind: 'bars', title: text, unit: text, bars: [{ label: text, value: 1 }] })

const page = text =>
  renderPage({
    title: text,
    subtitle: text,
    lead: [
      { kind: 'note', text, tone: 'bad' },
      { kind: 'figures', figures: [{ label: text, value: text, detail: text }] },
    ],
    sections: [
      { title: text, blocks: [{ kind: 'table', columns: [{ title: text }], rows: [[text], [{ text }]] }, chart(text)] },
    ],
  })

const DATA = /<script type="application\/json">([^<]*)<\/script>/
const ASSETS = /<(script|style)>(.*?)<\/\1>/gs

test('no text adds an element, an attribute or a control character, and a chart gets its text whole', () => {
  const markupOf = html => html.replace(ASSETS, '').replace(DATA, '')
  const skeleton = html => markupOf(html).replace(/[^<>"]+/g, '')
  const pieces = ['<', '>', '"', "'", '&', '</script>', '<!--', '\x1b', '\0', '\n', '\ud800', '\uffff', 'a']
  const property = fc.property(fc.string({ unit: fc.constantFrom(...pieces), minLength: 1, maxLength: 3 }), text => {
    const html = page(text)
    expect(skeleton(html)).toBe(skeleton(page('x')))
    expect(markupOf(html)).not.toMatch(/(?!\n)[\p{Cc}\p{Cs}\uffff]|&(?!lt;|gt;|amp;|quot;|#39;|#10;)/u)
    expect(JSON.parse(DATA.exec(html)[1])).toEqual(chart(text))
  })
  fc.assert(property, { seed: 5, numRuns: 50 })
})

test('the page may run its own script and style, and refers to nothing outside itself', () => {
  const html = page('a')
  const [style, script] = [...html.matchAll(ASSETS)].map(match =>
    createHash('sha256').update(match[2]).digest('base64'),
  )
  expect(html).toContain(
    `content="default-src 'none'; script-src 'sha256-${script}'; style-src 'sha256-${style}'; base`,
  )
  expect(html.replace(/<script>.*/s, '')).not.toMatch(/https?:|src=|href=|url\(|@import/)
})

test("the page carries uPlot's licence", () => {
  expect(page('a')).toMatch(/uplot [\d.]+ \(MIT\).*Leon Sorokin.*Permission is hereby granted/s)
})
