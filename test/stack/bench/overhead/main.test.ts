import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { buildSync } from 'esbuild'
import { beforeAll, expect, test } from 'vitest'
import { root, run, scratch } from '../../../support/processes.js'

const outdir = join(root, 'dist/bench/overhead')
beforeAll(() => void buildSync({ entryPoints: [join(root, 'bench/overhead/*.ts')], outdir }))

const bench = (args, options) => run(process.execPath, [join(outdir, 'main.js'), ...args], options)

test('a short run measures each kind of row, judges nothing, and leaves no files', async () => {
  const [temporary, json] = [scratch(), join(scratch(), 'table.json')]
  const flags = '--processes 1 --rounds 1 --round-time 10ms --warmup 0 --repeats 1 --idle-time 50ms --open 50'
  const args = [
    '--only',
    'default,start-up,idle,open,following',
    '--load-time',
    '200ms',
    '--json',
    json,
    ...flags.split(' '),
  ]
  const { code, stdout, stderr } = await bench(args, { env: { TMPDIR: temporary } })
  expect(code, stdout + stderr).toBe(0)
  const { groups } = JSON.parse(readFileSync(json, 'utf8'))
  const limits = groups.flatMap(group => group.measurements).filter(({ bound }) => bound !== undefined)
  expect(limits.map(({ label, bound }) => [label, bound])).toEqual([
    ['ratio to stock', 0.2],
    ['CPU: ratio to otel', 1],
    ['RSS: splittime adds', 12],
    ['core at first: splittime adds', 1],
    ['core later: splittime adds', 1],
  ])
  expect(groups.at(-2).title).toBe('50 slow requests open at once, attached')
  expect(stdout).not.toMatch(/NaN|undefined| met\b| missed\b/)
  expect(readdirSync(temporary)).toEqual([])
})

test('an unknown row is wrong usage, and the message lists the rows', async () => {
  expect(await bench(['--only', 'fast'])).toMatchObject({ code: 2, stderr: expect.stringContaining('trivial, awaits') })
})
