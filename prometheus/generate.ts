// `npm run rules` writes the recording rules. The other two rule files are written by hand.
import { writeFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { recording } from './recording.js'

const path = fileURLToPath(new URL('rules/recording.yml', import.meta.url))
writeFileSync(path, recording)
console.error(`wrote ${path}`)
