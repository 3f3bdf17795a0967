import { markup } from '../src/tools/page/markup.js'
import type { Result } from './result.js'

/** One test case for each check, in the JUnit XML that Jenkins, GitLab and others read. */
export function renderJunit({ job, checks, startedAt, warnings }: Result): string {
  const suite = `splittime.load.${job}`
  const failures = checks.filter(check => !check.passed).length
  const seconds = ((Date.now() - Date.parse(startedAt)) / 1000).toFixed(3)
  const totals = markup`name="${suite}" tests="${checks.length}" failures="${failures}" errors="0" time="${seconds}"`
  const cases = checks.map(({ kind, name, passed, detail }) => {
    const body = passed
      ? markup`<system-out>${detail}</system-out>`
      : markup`<failure type="${kind}" message="${detail}">${name}: ${detail}</failure>`
    return markup`    <testcase classname="${suite}.${kind}" name="${name}" time="0">${body}</testcase>\n`
  })
  return markup`<?xml version="1.0" encoding="UTF-8"?>
<testsuites ${totals}>
  <testsuite ${totals} skipped="0" timestamp="${startedAt.slice(0, 19)}">
${cases}    <system-err>${warnings.join('\n')}</system-err>
  </testsuite>
</testsuites>
`.source
}
