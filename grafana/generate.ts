// `npm run dashboards [-- FOLDER]` writes the dashboards' JSON, by default to grafana/dashboards.
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { overview } from './overview.js'
import { request } from './request.js'

const folder = process.argv[2] ?? fileURLToPath(new URL('dashboards', import.meta.url))
mkdirSync(folder, { recursive: true })
for (const [name, dashboard] of Object.entries({ overview, request })) {
  const path = join(folder, `${name}.json`)
  writeFileSync(path, `${JSON.stringify(dashboard.build(), null, 2)}\n`)
  console.error(`wrote ${path}`)
}
