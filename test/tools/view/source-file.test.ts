import { execFileSync } from 'node:child_process'
import { mkdirSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, test } from 'vitest'
import { readSource } from '../../../dist/src/tools/view/source-file.js'
import { scratch } from '../../support/processes.js'
import { times } from '../logs/logs.js'

const top = realpathSync(scratch())
const project = join(top, 'shop')
const FILES = {
  'src/app.ts': times(30, index => `line ${index + 1}\r\n`),
  'app/(shop)/my page.tsx': 'page\n',
  'node_modules/.pnpm/lib@1/index.js': 'library\n',
  'dist/bundle.js': `${'x'.repeat(5000)}\n`,
  'dist/huge.js': 'x'.repeat(5e6 + 1),
  'src/video.ts': 'G\0\0\0',
  '.env': 'SECRET',
  '.secrets.js': 'SECRET',
  '.config/keys.js': 'SECRET',
  '.pnpm/keys.js': 'SECRET',
  'config.json': 'SECRET',
  'key.pem': 'SECRET',
  '../outside.js': 'SECRET',
  '../shop-admin/app.js': 'SECRET',
}
for (const [name, content] of Object.entries(FILES)) {
  mkdirSync(dirname(join(project, name)), { recursive: true })
  writeFileSync(join(project, name), content)
}
const LINKS = {
  'alias.ts': 'src/app.ts',
  'env.js': '.env',
  'json.js': 'config.json',
  'out.js': '../outside.js',
  up: '..',
}
for (const [name, target] of Object.entries(LINKS)) symlinkSync(target, join(project, name))
mkdirSync(join(project, 'folder.js'))
execFileSync('mkfifo', [join(project, 'pipe.js')])

test('gives the six lines on each side of a frame', async () => {
  expect(await readSource(project, 'load (src/app.ts:10)')).toMatchObject({
    path: join(project, 'src/app.ts'),
    line: 10,
    firstLine: 4,
    lines: Array.from({ length: 13 }, (_, index) => `line ${index + 4}`),
  })
})

test.each([
  ['src/app.ts:1', 'line 1'],
  ['src/app.ts:30:7', 'line 30'],
  [`load (${project}/src/app.ts:2)`, 'line 2'],
  [`load (${pathToFileURL(project)}/src/app.ts:2)`, 'line 2'],
  ['load (alias.ts:3)', 'line 3'],
  ['new Page (app/(shop)/my page.tsx:1)', 'page'],
  ['run (node_modules/.pnpm/lib@1/index.js:1)', 'library'],
  ['dist/bundle.js:1', `${'x'.repeat(300)}…`],
])('reads frame %#', async (where, text) => {
  const { lines, line, firstLine } = await readSource(project, where)
  expect(lines[line - firstLine]).toBe(text)
})

test.each([
  ['a hidden file', ['.env', '.secrets.js', '.config/keys.js', '.pnpm/keys.js', 'src/../.secrets.js']],
  ['a file that is not source', ['config.json', 'key.pem', 'key.pem\0.js', 'src/video.ts', 'dist/huge.js']],
  ['a file outside', ['../outside.js', '../shop-admin/app.js', join(top, 'outside.js'), `file://${top}/outside.js`]],
  ['a link to any of those', ['env.js', 'json.js', 'out.js', 'up/outside.js']],
  ['what is not a file', ['folder.js', 'pipe.js', 'missing.js', 'node:fs']],
])('refuses %s', async (_, files) => {
  for (const file of files) expect(await readSource(project, `run (${file}:1)`), file).toBeUndefined()
})

test('refuses a line that the file does not have', async () => {
  for (const where of ['src/app.ts:0', 'src/app.ts:31', 'src/app.ts']) {
    expect(await readSource(project, where)).toBeUndefined()
  }
})
