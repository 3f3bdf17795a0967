// The dashboards as they ship, and their queries as Grafana would send them.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { root } from '../support/processes.js'

export const read = path => readFileSync(join(root, path), 'utf8')

export const overview = JSON.parse(read('grafana/dashboards/overview.json'))
export const request = JSON.parse(read('grafana/dashboards/request.json'))

export const panelsOf = dashboard => dashboard.panels.filter(panel => panel.type !== 'row')

/** Every query for one type of data source, with a name to report it by. */
export const queriesFor = type =>
  [overview, request]
    .flatMap(panelsOf)
    .flatMap(panel => panel.targets.map(target => ({ ...target, name: `${panel.title}: ${target.refId}` })))
    .filter(target => target.datasource.type === type)
    .map(target => ({
      ...target,
      needsExplain: /splittime_(slow|call|stall|event_loop)/.test(target.expr),
      needsNative: target.legendFormat?.endsWith(' native'),
    }))

export const queryNamed = name => queriesFor('prometheus').find(query => query.name === name).expr

export const interpolate = (text, values) =>
  text.replace(/\$(\w+)/g, (_, name) => {
    if (values[name] === undefined) throw new Error(`No value for $${name} in ${text}`)
    return values[name]
  })

/** A query of the Overview over a window of `ms`, for the job `shop` and "All" of the rest unless `chosen` says. */
export function fill(expr, ms, chosen = {}) {
  const all = Object.fromEntries(overview.templating.list.map(variable => [variable.name, variable.allValue]))
  const window = { __rate_interval: `${ms}ms`, __range: `${ms}ms` }
  return interpolate(expr, { ...all, job: 'shop', ...window, ...chosen })
}
