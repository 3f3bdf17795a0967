// With no Docker engine, the Dockerfile's own steps run in scratch folders, one for each stage, on this machine's Node.
import { cpSync, renameSync } from 'node:fs'
import { basename, join } from 'node:path'
import { beforeAll, expect, onTestFinished, test } from 'vitest'
import { read } from '../../grafana/committed.js'
import { freePort, root, run, scratch, start } from '../../support/processes.js'

const WORKDIR = '/app'
const steps = read('Dockerfile')
  .replace(/^#.*\n/gm, '')
  .replaceAll('\\\n', '')
  .trim()
  .split(/\n+/)
  .map(line => /^(\w+) (.*)$/.exec(line).slice(1))
const admitted = read('.dockerignore').match(/(?<=^!).+/gm)

const stages = []
let image

function copy(stage, words) {
  const from = /^--from=(.+)/.exec(words[0])?.[1]
  const target = words.at(-1)
  for (const source of words.slice(from ? 1 : 0, -1)) {
    if (!from) expect(admitted, '.dockerignore').toContain(source)
    const path = from ? source.replace(WORKDIR, stages.find(each => each.name === from).cwd) : join(root, source)
    const destination = join(stage.cwd, target, target.endsWith('/') ? basename(source) : '')
    // Moving is much faster than copying node_modules, and the finished image has no earlier stage either.
    if (from) renameSync(path, destination)
    else cpSync(path, destination, { recursive: true })
  }
}

async function follow(instruction, text) {
  const words = text.split(/\s+/)
  const stage = stages.at(-1)
  if (instruction === 'FROM') stages.push({ name: words[2], cwd: scratch(), env: {} })
  else if (instruction === 'WORKDIR') expect(text).toBe(WORKDIR)
  else if (instruction === 'COPY') copy(stage, words)
  else if (instruction === 'ENV') {
    for (const [name, value] of words.map(word => word.split('='))) {
      stage.env[name] = value.replace(WORKDIR, stage.cwd).replace('$PATH', process.env.PATH)
    }
  } else if (instruction === 'RUN') {
    const env = { ...stage.env, npm_config_prefer_offline: 'true' }
    const { code, stdout, stderr } = await run('sh', ['-c', text], { cwd: stage.cwd, env })
    expect(code, `${text}\n${stdout}${stderr}`).toBe(0)
  } else {
    expect(['USER', 'EXPOSE', 'HEALTHCHECK', 'CMD']).toContain(instruction)
    stage[instruction] = text
  }
}

beforeAll(async () => {
  for (const step of steps) await follow(...step)
  image = stages.at(-1)
})

/** Starts the JSON form of a CMD or HEALTHCHECK in the last stage. */
function launch(instruction, env) {
  const [command, ...args] = JSON.parse(instruction.slice(instruction.indexOf('[')))
  return start(command, args, { cwd: image.cwd, env: { ...image.env, ...env } })
}
const health = async env => (await launch(image.HEALTHCHECK, env).exited).code

test('the image is multi-stage, not root, and listens beyond its container', () => {
  expect(stages.length).toBeGreaterThan(1)
  expect(image.USER).toMatch(/^[1-9]\d*:[1-9]\d*$/)
  expect(image.env).toMatchObject({ HOST: '0.0.0.0', PORT: image.EXPOSE })
})

test('its command serves the example, is healthy while it does, and ends cleanly', async () => {
  const PORT = String(await freePort())
  const url = `http://127.0.0.1:${PORT}`
  const example = launch(image.CMD, { HOST: '127.0.0.1', PORT })
  onTestFinished(() => example.stop())
  await example.until(/listening on/)
  expect(await (await fetch(url)).text()).toContain('<html')
  expect(await (await fetch(`${url}/metrics`)).text()).toContain('http_route="/"')

  expect(await health({ PORT })).toBe(0)
  expect(await health({ PORT, HEALTH_URL: `${url}/fail` })).toBe(1)
  expect(await health({ PORT: 'none', HEALTH_URL: `${url}/healthz` })).toBe(0)

  const { code, stdout } = await example.stop()
  expect(code).toBe(0)
  const records = stdout.trim().split('\n')
  expect(records.map(line => JSON.parse(line).path)).toEqual(['/', '/fail'])
  expect(await health({ PORT })).toBe(1)
})

test.each(['load', 'proxy'])('`splittime %s` is on its PATH', async command => {
  // Through the shell, to show that the one found is the image's.
  const script = `command -v splittime && splittime ${command} --help`
  const { code, stdout, stderr } = await run('sh', ['-c', script], { cwd: scratch(), env: image.env })
  expect(code, stderr).toBe(0)
  expect(stdout).toContain(join(image.cwd, 'bin/splittime'))
  expect(stdout).toContain(`Usage: splittime ${command}`)
})
