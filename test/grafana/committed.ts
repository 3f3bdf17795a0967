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

export const interpolate = (text, values) =>
  text.replace(/\$(\w+)/g, (_, name) => {
    if (values[name] === undefined) throw new Error(`No value for $${name} in ${text}`)
    return values[name]
  })
