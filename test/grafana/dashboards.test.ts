import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parser } from '@grafana/lezer-logql'
import { describe, expect, test } from 'vitest'
import { parse } from 'yaml'
import { CAUSES } from '../../dist/src/record/causes.js'
import { root, run, scratch } from '../support/processes.js'
import { interpolate, overview, panelsOf, queriesFor, read, request } from './committed.js'

test('the committed JSON is what `npm run dashboards` writes', async () => {
  const folder = scratch()
  const { code, stderr } = await run(process.execPath, ['--import', 'tsx', 'grafana/generate.ts', folder])
  expect(code, stderr).toBe(0)
  expect(readdirSync(join(root, 'grafana/dashboards'))).toEqual(readdirSync(folder))
  for (const name of readdirSync(folder)) {
    expect(read(`grafana/dashboards/${name}`)).toBe(readFileSync(join(folder, name), 'utf8'))
  }
})

test('no query of a dashboard or a rule is over 300 characters', () => {
  const rules = readdirSync(join(root, 'prometheus/rules'))
    .flatMap(file => parse(read(`prometheus/rules/${file}`)).groups)
    .flatMap(group => group.rules)
  const queries = [...rules, ...queriesFor('prometheus'), ...queriesFor('loki')].map(query => query.expr)
  expect(queries.filter(expr => expr.length > 300)).toEqual([])
})

test('every cause has a colour of its own', () => {
  const { overrides } = panelsOf(overview).find(panel => panel.title === 'Slow requests by cause').fieldConfig
  expect(overrides.map(override => override.matcher.options)).toEqual(CAUSES)
  expect(new Set(overrides.map(override => override.properties[0].value.fixedColor)).size).toBe(CAUSES.length)
})

test.each(['Slow requests', 'Record', 'Why it was slow'])('the table "%s" shows the line of code', title => {
  const { transformations } = [overview, request].flatMap(panelsOf).find(panel => panel.title === title)
  expect(transformations.find(({ id }) => id === 'filterFieldsByName').options.include.names).toContain('where')
})

test('UIDs and variables keep their names', () => {
  const names = ({ uid, templating }) => [uid, ...templating.list.map(variable => variable.name)].join(' ')
  expect(names(overview)).toBe('splittime-overview datasource loki job instance route slow_ms')
  expect(names(request)).toBe('splittime-request loki job request_id')
})

describe.each([overview, request])('$title', dashboard => {
  test.each(panelsOf(dashboard))('$title is described, and shows its values', panel => {
    expect(panel.title).toMatch(/\w/)
    expect(panel.description).toMatch(/\w.*\.$/)
    expect(panel.fieldConfig.defaults.unit).toMatch(/\w/)
    // Grafana ignores a later query's wish for exemplars, if an earlier one names the same histogram.
    expect(panel.targets.slice(1).filter(target => target.exemplar)).toEqual([])
    expect(panel.targets.map(target => target.refId).join('')).toBe('ABCDEFGH'.slice(0, panel.targets.length || 1))
    if (['timeseries', 'heatmap'].includes(panel.type)) {
      expect(panel.options.legend.showLegend ?? panel.options.legend.show).toBe(true)
    }
    if (['stat', 'bargauge'].includes(panel.type)) expect(panel.options.reduceOptions.calcs).toHaveLength(1)
  })

  test('panels have IDs of their own, and tile the page without gap or overlap', () => {
    const ids = dashboard.panels.map(panel => panel.id)
    expect(new Set(ids.filter(Number.isInteger)).size).toBe(ids.length)
    const cells = dashboard.panels.flatMap(({ gridPos: { x, y, w, h } }) =>
      Array.from({ length: w * h }, (_, cell) => (y + Math.floor(cell / w)) * 24 + x + (cell % w)),
    )
    expect(cells.sort((a, b) => a - b)).toEqual([...cells.keys()])
  })

  test("it imports into any Grafana: no ID, and each data source and variable is the dashboard's own", () => {
    expect(dashboard.id).toBeUndefined()
    const { list } = dashboard.templating
    const sources = list
      .filter(({ type }) => type === 'datasource')
      .map(each => ({ type: each.query, uid: `$${each.name}` }))
    const panels = panelsOf(dashboard)
    const users = [...panels, ...panels.flatMap(panel => panel.targets), ...list.filter(({ type }) => type === 'query')]
    for (const { datasource } of users) expect(sources).toContainEqual(datasource)
    const used = Array.from(JSON.stringify(dashboard).matchAll(/\$\{?([a-z]\w*)/g), match => match[1])
    expect(new Set(used)).toEqual(new Set(list.map(variable => variable.name)))
  })
})

test.each(queriesFor('prometheus'))('$name follows the variables, and fixes no window or bound', query => {
  for (const [selector] of query.expr.matchAll(/\{.*?\}/g)) {
    expect(selector).toContain('job=~"$job", instance=~"$instance"')
    expect(selector).not.toMatch(/\ble[=!]/)
  }
  for (const [, window] of query.expr.matchAll(/\[(.*?)\]/g)) {
    expect(window).toBe(query.instant ? '$__range' : '$__rate_interval')
  }
})

describe('LogQL', () => {
  const values = { job: '(a|b)', instance: '.*', route: '/student/:id', slow_ms: '1000', request_id: 'a+b/c=@d' }
  const parses = query => {
    const cursor = parser.parse(query).cursor()
    while (cursor.next()) if (cursor.type.isError) return false
    return true
  }

  test('the parser tells a broken query', () => {
    expect(parses('{job="a"} | json | completedMs >=')).toBe(false)
  })

  test.each(queriesFor('loki'))('$name parses, and picks streams by job and instance alone', ({ expr }) => {
    expect(parses(interpolate(expr, values))).toBe(true)
    expect(expr).toMatch(/^\{job=~"\$job"(, instance=~"\$instance")?\} /)
  })

  test('a pattern for a field has its own anchors, which Loki would simplify away', () => {
    const patterns = queriesFor('loki').flatMap(({ expr }) => expr.replace(/^\{.*?\}/, '').match(/[=!]~ ?".*?"/g) ?? [])
    expect(patterns).toEqual(['=~ "^(?:$route)$"'])
  })
})
