import { execSync } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

export default function setup() {
  execSync('npm run --silent build', { stdio: 'inherit' })
  const scratch = mkdtempSync(join(tmpdir(), 'splittime-tests-'))
  process.env.SPLITTIME_TEST_SCRATCH = scratch
  return () => rmSync(scratch, { recursive: true, force: true })
}
