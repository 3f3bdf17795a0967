import { appendFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { stripVTControlCharacters } from 'node:util'
import { expect, test } from 'vitest'
import { completed, incoming, launch, logFile, record, T0, times } from '../../../tools/logs/logs.js'

const at = path => record({ path, route: path })

async function pathsShown(running) {
  const { code, stdout } = await running.stop('SIGINT')
  expect(code).toBe(0)
  return stdout.match(/(?<= )\/\S+/g)
}

test('holds a half-written line, even half a character, until it is whole', async () => {
  const bytes = Buffer.from(at('/café'))
  const middle = bytes.indexOf('é') + 1
  const file = logFile(Buffer.concat([Buffer.from(at('/first')), bytes.subarray(0, middle)]))
  const running = launch(['tail', '-f', file])
  await running.until(/first/)
  appendFileSync(file, bytes.subarray(middle))
  await running.until(/café/)
  expect(await pathsShown(running)).toEqual(['/first', '/café'])
})

test.each([
  ['a last line', at('/first').trim()],
  ['a one-line export', `[${at('/first').trim()}]`],
])('shows %s that has no newline yet, and only once', async (_what, text) => {
  const file = logFile(text)
  const running = launch(['tail', '-f', file])
  await running.until(/first/)
  appendFileSync(file, `\n${at('/second')}`)
  await running.until(/second/)
  expect(await pathsShown(running)).toEqual(['/first', '/second'])
})

test('follows through rotation, without losing what still goes to the old file', async () => {
  const file = logFile(at('/one'))
  const running = launch(['tail', '-f', file])
  await running.until(/one/)
  renameSync(file, `${file}.1`)
  appendFileSync(`${file}.1`, at('/two'))
  await running.until(/two/)
  writeFileSync(file, '')
  appendFileSync(`${file}.1`, at('/three'))
  await running.until(/three/)
  appendFileSync(`${file}.1`, at('/four'))
  appendFileSync(file, at('/five'))
  await running.until(/five/)
  rmSync(file)
  writeFileSync(file, at('/six'))
  await running.until(/six/)
  expect(await pathsShown(running)).toEqual(['/one', '/two', '/three', '/four', '/five', '/six'])
})

test('shows each request once when the file is replaced by a longer copy, or by one that starts later', async () => {
  const file = logFile(at('/one') + at('/two'))
  const running = launch(['tail', '-f', file])
  const replaceWith = (...paths) => {
    writeFileSync(`${file}.tmp`, paths.map(at).join(''))
    renameSync(`${file}.tmp`, file)
  }
  await running.until(/two/)
  replaceWith('/one', '/two', '/three')
  await running.until(/three/)
  replaceWith('/two', '/three', '/four')
  await running.until(/four/)
  expect(await pathsShown(running)).toEqual(['/one', '/two', '/three', '/four'])
})

test('merges what several files already hold by time, and a quiet file holds up no other', async () => {
  const timed = (path, ms) => record({ path, time: T0 + ms })
  const files = [logFile(timed('/one', 1) + timed('/three', 3)), logFile(timed('/two', 2) + timed('/four', 4))]
  const running = launch(['tail', '-f', ...files])
  await running.until(/four/)
  appendFileSync(files[1], timed('/five', 5))
  await running.until(/five/)
  expect(await pathsShown(running)).toEqual(['/one', '/two', '/three', '/four', '/five'])
})

test('follows through truncation, also when the file is already longer than before', async () => {
  const file = logFile(at('/one') + at('/two'))
  const running = launch(['tail', '-f', file])
  await running.until(/two/)
  writeFileSync(file, at('/three'))
  await running.until(/three/)
  writeFileSync(file, at('/four') + at('/five'))
  await running.until(/five/)
  expect(await pathsShown(running)).toEqual(['/one', '/two', '/three', '/four', '/five'])
  expect(running.output.stderr).toContain('was truncated')
})

test('follows several files, one of them empty at first', async () => {
  const [empty, other] = [logFile(''), logFile(at('/one'))]
  const running = launch(['tail', '-f', empty, other])
  await running.until(/one/)
  appendFileSync(empty, at('/two'))
  await running.until(/two/)
  expect(await pathsShown(running)).toEqual(['/one', '/two'])
})

test("shows Fastify's record without waiting for another line", async () => {
  const running = launch(['tail', '--status', '200'])
  running.child.stdin.write(incoming('req-1', '/quiet') + completed('req-1', 3))
  expect((await running.until(/.*200.*/))[0]).toContain('/quiet')
})

test('report -f is a live table that fits the terminal, and leaves the whole report behind', async () => {
  const file = logFile(at('/first'))
  const running = launch(['report', '-f', file], { columns: 80, rows: 24 })
  await running.until(/1 request,/)
  appendFileSync(
    file,
    times(50, index => at(`/route-${index}`)),
  )
  await running.until(/51 requests,[\s\S]*more routes/)
  const { code, stdout } = await running.stop('SIGINT')
  const [screens, after] = stdout.split('\x1b[?1049l')
  const screen = stripVTControlCharacters(screens.split('\x1b[H').at(-1)).split('\n')
  expect(code).toBe(0)
  expect(screen).toHaveLength(24)
  expect(screen.filter(text => text.length > 80)).toEqual([])
  expect(after).toContain('/route-49')
})

test('report -f off a terminal prints one report, when it is stopped', async () => {
  const file = logFile(`${at('/first')}${'x'.repeat(2 ** 20 + 1)}\n`)
  const running = launch(['report', '-f', '--json', file])
  await running.until(/skipped line 2/)
  expect(JSON.parse((await running.stop('SIGTERM')).stdout)).toMatchObject({ records: 1 })
})
