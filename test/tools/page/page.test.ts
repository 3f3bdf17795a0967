import fc from 'fast-check'
import { expect, test } from 'vitest'
import { renderChart } from '../../../dist/src/tools/page/chart.js'
import { renderPage } from '../../../dist/src/tools/page/page.js'

const charts = (text, values) => {
  const base = { title: text, unit: text }
  return [
    { ...base, kind: 'bars', bars: values.map(value => ({ label: text, value, low: value - 1, high: value + 1 })) },
    { ...base, kind: 'groups', series: values.map(() => text), groups: [{ label: text, values }] },
    {
      ...base,
      kind: 'groups',
      scale: 'log',
      series: [text],
      groups: values.map(value => ({ label: text, values: [value] })),
    },
    {
      ...base,
      kind: 'lines',
      steps: values.map(() => text),
      series: [{ name: text, points: values.map(value => ({ value })) }],
    },
    {
      ...base,
      kind: 'distribution',
      bins: values.map(value => ({ from: value, to: value * 2, count: 1 })),
      markers: values.map(value => ({ label: text, value })),
    },
  ]
}

const page = text =>
  renderPage({
    title: text,
    subtitle: text,
    lead: [
      { kind: 'note', text, tone: 'bad' },
      { kind: 'figures', figures: [{ label: text, value: text, detail: text }] },
    ],
    sections: [
      {
        title: text,
        blocks: [{ kind: 'table', columns: [{ title: text }], rows: [[text], [{ text }]] }, ...charts(text, [1, 2])],
      },
    ],
  })

test('no text adds an element, an attribute or a control character', () => {
  const skeleton = html => html.replace(/[^<>"]+/g, '')
  const unit = fc.constantFrom('<', '>', '"', "'", '&', '</svg>', '\x1b', '\0', '\n', '\ud800', '\uffff', 'a')
  const property = fc.property(fc.string({ unit, minLength: 1, maxLength: 3 }), text => {
    const html = page(text)
    expect(skeleton(html)).toBe(skeleton(page('x'.repeat(text.length))))
    expect(html).not.toMatch(/(?!\n)[\p{Cc}\p{Cs}\uffff]|&(?!lt;|gt;|amp;|quot;|#39;|#10;)/u)
  })
  fc.assert(property, { seed: 5, numRuns: 50 })
})

test('the page has no script and refers to nothing outside itself', () => {
  expect(page('a').replaceAll('xmlns="http://www.w3.org/2000/svg"', '')).not.toMatch(
    /<script|https?:|src=|href=|url\(|@import/,
  )
})

test('every chart is a standalone SVG with real coordinates, for any values or none', () => {
  const value = fc.oneof(
    fc.constant(0),
    fc.integer({ min: -1e9, max: 1e12 }).map(number => number / 1000),
  )
  const property = fc.property(fc.array(value, { maxLength: 5 }), values => {
    for (const svg of charts('a', values).map(renderChart)) {
      expect(svg).toMatch(/^<svg xmlns="http:\/\/www.w3.org\/2000\/svg".*prefers-color-scheme.*<\/svg>\n$/s)
      expect(svg).not.toMatch(/NaN|Infinity|undefined|(width|height)="-/)
    }
  })
  fc.assert(property, { seed: 5, numRuns: 50, examples: [[[]], [[0]]] })
})

test('bars start at zero, so their lengths compare', () => {
  const bars = [40, 20, -10].map(value => ({ label: 'a', value }))
  const svg = renderChart({ kind: 'bars', title: 'a', unit: 'ms', bars })
  const [long, short, negative] = [...svg.matchAll(/class="s0" x="([\d.]+)" y="\S+" width="([\d.]+)"/g)].map(match => ({
    x: Number(match[1]),
    width: Number(match[2]),
  }))
  expect(long.width / short.width).toBeCloseTo(2)
  expect(negative.x + negative.width).toBeCloseTo(long.x)
})
