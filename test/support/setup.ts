import { execSync } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

export default function setup() {
  // Coverage needs source maps, and tsc's files in place of the bundles that an earlier build left.
  const build = process.env.SPLITTIME_COVERAGE
    ? 'npx tsc -p tsconfig.build.json --sourceMap --incremental false --tsBuildInfoFile null && node scripts/bundle.js'
    : 'npm run --silent build'
  execSync(build, { stdio: 'inherit' })
  const scratch = mkdtempSync(join(tmpdir(), 'splittime-tests-'))
  process.env.SPLITTIME_TEST_SCRATCH = scratch
  return () => rmSync(scratch, { recursive: true, force: true })
}
