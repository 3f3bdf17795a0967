import { expect, test, vi } from 'vitest'
import { copyOfCheckout, mustRun, projectWith, samplesOf, serve } from '../../support/package.js'
import { program } from '../../support/processes.js'

test('the package builds itself when it is installed from a git URL', { timeout: 600_000 }, async () => {
  const repository = copyOfCheckout({ linkModules: false })
  const git = (...args) =>
    mustRun(program('git'), ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid', ...args], repository)
  await git('init', '--quiet')
  await git('add', '--all')
  await git('commit', '--quiet', '--message', 'All of it')

  const project = await projectWith(`git+file://${repository}`)
  const { url, until } = await serve(project, 'app.js', samplesOf('README.md')[0])
  await vi.waitFor(() => fetch(`${url}/student/1`), { timeout: 30_000 })
  expect(JSON.parse((await until(/^.*"completed".*$/m))[0]).route).toBe('/student/:id')
  expect(await mustRun(process.execPath, ['-p', "typeof require('splittime').splittime"], project)).toContain(
    'function',
  )
})
