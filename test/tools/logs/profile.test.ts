import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { ProfileTree } from '../../../dist/src/tools/logs/profile.js'
import { scratch } from '../../support/processes.js'
import { logFile, onTerminal, record, report, reportJson, tail } from './logs.js'

const [HANDLER, RETRY, RENDER] = ['src/app.js:9', 'retry (src/pay.js:20)', 'render (src/page.js:4)']
const profile = [
  { ms: 600, cause: 'wait', stack: [RETRY, HANDLER] },
  { ms: 200, cause: 'cpu', stack: [RENDER, HANDLER] },
  { ms: 150, cause: 'unknown', stack: [] },
  { ms: 50, cause: 'cpu', stack: [HANDLER] },
]
const slow = fields =>
  record({ completedMs: 1000, cause: 'wait', causeDetail: 'a timer', causeMs: 600, where: RETRY, profile, ...fields })

test('tail names the line and the holder of a pool, whole on a narrow terminal', async () => {
  const log = slow({ cause: 'pool', causeDetail: 'postgres '.repeat(20), heldBy: 'r0' })
  expect((await tail(log)).stdout).toMatch(/^.* pool .* at retry \(src\/pay.js:20\), held by request r0\n$/)
  expect((await onTerminal(log, ['tail'], { env: { NO_COLOR: '1' } })).stdout).toContain(
    `\n    at ${RETRY}, held by request r0\n`,
  )
})

test('tail --id prints the profile as a tree, and the line of each call', async () => {
  const calls = [{ kind: 'http', name: 'GET pay', count: 1, ms: 5, where: 'charge (src/pay.js:3)' }]
  const { stdout } = await tail(slow({ calls }), '--id', 'r1')
  expect(stdout).toContain(
    [
      `   850ms  85.0%  ${HANDLER}  cpu 50.0ms`,
      `   600ms  60.0%  ├ ${RETRY}  wait`,
      `   200ms  20.0%  └ ${RENDER}  cpu`,
      '   150ms  15.0%  (no code known)  unknown',
    ].join('\n'),
  )
  expect(stdout).toMatch(/where +retry \(src\/pay.js:20\).*GET pay\n +at charge \(src\/pay.js:3\)/s)
  expect(stdout).not.toContain('also')
})

test.each([
  [{ where: 'Paris', profile: 'admin', heldBy: 'ada' }],
  [{ where: { id: 1 }, profile: [{ ms: 1, cause: 'x', stack: [1] }, null], heldBy: [] }],
])("an app's own fields of these names stay its own: %j", async fields => {
  expect((await reportJson(slow(fields))).causes).toMatchObject([{ where: null, detail: 'a timer' }])
  expect((await tail(slow(fields), '--id', 'r1')).stdout).toMatch(/also +where=\S+ profile=\S+ heldBy=\S+\n/)
})

test('report --speedscope writes the weighted stacks of the requests that pass the filters', async () => {
  const path = join(scratch(), 'profile.json')
  const log = slow() + slow({ sample: 0.5 }) + slow({ route: '/b', path: '/b' }) + record()
  expect((await report(log, '--speedscope', path, '--exclude', '/b')).code).toBe(0)
  const { shared, profiles } = JSON.parse(readFileSync(path, 'utf8'))
  expect(profiles).toMatchObject([{ type: 'sampled', unit: 'milliseconds', startValue: 0, endValue: 3000 }])
  const { samples, weights } = profiles[0]
  expect(
    samples.map((stack, index) => `${stack.map(frame => shared.frames[frame].name).join(';')} ${weights[index]}`),
  ).toEqual([
    `GET /a;${HANDLER};${RETRY};[wait] 1800`,
    `GET /a;${HANDLER};${RENDER};[cpu] 600`,
    `GET /a;${HANDLER};[cpu] 150`,
    'GET /a;(no code known);[unknown] 450',
  ])
  expect(shared.frames).toContainEqual({ name: RETRY, file: 'src/pay.js', line: 20 })
})

test('report --speedscope says when there is no profile, and never overwrites a log', async () => {
  const none = await report(record(), '--speedscope', join(scratch(), 'profile.json'))
  expect(none).toMatchObject({ code: 1, stderr: expect.stringContaining('none of these requests has a profile') })
  const log = logFile(slow())
  expect((await report('', '--speedscope', log, log)).stderr).toContain('--speedscope would overwrite the log')
})

test('a full tree stays bounded and loses no time', () => {
  const tree = new ProfileTree()
  for (let index = 0; index < 30_000; index++) tree.add([{ ms: 1, cause: 'cpu', stack: [`f${index}`] }])
  const root = tree.root()
  expect(root).toMatchObject({ ms: 30_000, cause: 'cpu' })
  expect(root.children.length).toBeLessThan(20_000)
  expect(root.children[0].name).toBe('(other code)')
})
