import { expect, test } from 'vitest'
import { scrape } from '../../dist/src/metrics/scrape.js'
import { toText } from '../../dist/src/metrics/text.js'

const exemplar = { labelSet: { id: 'a' }, value: 1, timestamp: 5 }
const counter = name => ({ name, help: 'Say "hi".', type: 'counter', values: [{ labels: {}, value: 2, exemplar }] })
const text = async (name, openMetrics) => Buffer.concat(await toText([counter(name)], {}, openMetrics)).toString()

test.each([
  ['jobs_total', false, '# HELP jobs_total Say "hi".\n# TYPE jobs_total counter\njobs_total 2\n'],
  ['jobs_total', true, '# HELP jobs Say \\"hi\\".\n# TYPE jobs counter\njobs_total 2 # {id="a"} 1 5\n# EOF\n'],
  ['jobs', true, '# HELP jobs Say \\"hi\\".\n# TYPE jobs unknown\njobs 2\n# EOF\n'],
])('the counter %s, with OpenMetrics %s', async (name, openMetrics, expected) => {
  expect(await text(name, openMetrics)).toBe(expected)
})

test.each([
  ['application/openmetrics-text;q=0.4,text/plain;q=0.5', 'text/plain'],
  ['application/openmetrics-text;q=0.5,text/plain;q=0.4', 'application/openmetrics-text'],
  ['application/openmetrics-text;q=0', 'text/plain'],
])('a scrape that accepts %s gets %s', async (accept, type) => {
  const { headers } = await scrape([], {}, { accept }, false)
  expect(headers['content-type'].split(';')[0]).toBe(type)
})
