import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join, relative } from 'node:path'
import { expect, onTestFinished } from 'vitest'
import { freePort, root, run, scratch, start } from './processes.js'

export async function mustRun(command, args, cwd) {
  const result = await run(command, args, { cwd })
  expect(result.code, `${command} ${args.join(' ')}\n${result.stdout}${result.stderr}`).toBe(0)
  return result.stdout
}

/** Copies the checkout, because packing rebuilds `dist/`, which other tests are using. */
export function copyOfCheckout({ linkModules }) {
  const copy = scratch()
  cpSync(root, copy, {
    recursive: true,
    filter: path => !['node_modules', 'dist', '.git'].includes(relative(root, path)),
  })
  if (linkModules) symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'))
  return copy
}

/** An empty project outside the checkout that has run `npm install` with these arguments. */
export async function projectWith(...args) {
  const project = scratch()
  writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }')
  await mustRun('npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', ...args], project)
  return project
}

export const samplesOf = page =>
  [...readFileSync(join(root, page), 'utf8').matchAll(/^```js\n(.*?)^```/gms)].map(([, code]) => code)

/** Runs a program that listens on port 3000, on a free port instead. */
export async function serve(project, name, code) {
  const port = await freePort()
  writeFileSync(join(project, name), code.replace('3000', port))
  const service = start(process.execPath, [name], { cwd: project })
  onTestFinished(() => service.stop())
  return { ...service, url: `http://127.0.0.1:${port}` }
}
