import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import * as splittime from 'splittime'
import { expect, test, vi } from 'vitest'
import { mustRun, samplesOf, serve } from '../../support/package.js'
import { freePort, root, scratch } from '../../support/processes.js'

const pages = [
  'README.md',
  ...readdirSync(join(root, 'docs')).flatMap(name => (name.endsWith('.md') ? `docs/${name}` : [])),
]

function project() {
  const folder = scratch()
  mkdirSync(join(folder, 'node_modules'))
  symlinkSync(root, join(folder, 'node_modules/splittime'))
  for (const name of ['fastify', 'pino', 'prom-client'])
    symlinkSync(join(root, 'node_modules', name), join(folder, 'node_modules', name))
  return folder
}

const TESTED_ELSEWHERE = ['README.md', 'docs/recipes.md', 'docs/node.md']
const samples = pages
  .filter(page => !TESTED_ELSEWHERE.includes(page))
  .flatMap(page => samplesOf(page).map((code, at) => [page, at + 1, code]))

test.each(samples)('%s: sample %i runs', async (_page, _at, code) => {
  if (code.includes('app.listen')) {
    const { url } = await serve(project(), 'sample.mjs', code)
    expect((await vi.waitFor(() => fetch(`${url}/metrics`), { timeout: 30_000 })).status).toBe(200)
    return
  }
  // The others are parts of a program, or modules of their own.
  const imports = `import Fastify, { LogController } from 'fastify'
    import { pino } from 'pino'
    import { Counter, Registry } from 'prom-client'
    import { ${Object.keys(splittime).filter(name => name !== 'default')} } from 'splittime'`
  const body = code.replace(/^import .*$/gm, '').replace('9464', await freePort())
  const plugin = code.includes('register(splittime') ? '' : 'await app.register(splittime)'
  const folder = project()
  writeFileSync(
    join(folder, 'sample.mjs'),
    `${imports}\n${code.includes('const app') ? '' : 'const app = Fastify()'}\n${plugin}\n${body}
    for (const url of ['/orders', '/api/a', '/old']) await app.inject(url)
    await app.close()`,
  )
  const output = await mustRun(process.execPath, ['sample.mjs'], folder)
  expect(output.match(/"msg":"completed"/g)).toHaveLength(3)
  expect(output).not.toMatch(/"level":50|incoming request|request completed/)
})

test.each(pages)('the links of %s lead somewhere', page => {
  const anchor = heading =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-')
  const links = [...readFileSync(join(root, page), 'utf8').matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)]
  const broken = links.filter(([, path, fragment]) => {
    const target = join(root, path ? join(dirname(page), path) : page)
    if (!existsSync(target)) return true
    return (
      fragment &&
      ![...readFileSync(target, 'utf8').matchAll(/^#+ (.*)$/gm)].some(([, heading]) => anchor(heading) === fragment)
    )
  })
  expect(broken.map(([link]) => link)).toEqual([])
})
