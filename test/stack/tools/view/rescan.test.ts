import { appendFileSync, writeFileSync } from 'node:fs'
import { expect, onTestFinished, test, vi } from 'vitest'
import { findInputs } from '../../../../dist/src/tools/logs/input/files.js'
import { LiveLog } from '../../../../dist/src/tools/view/live-log.js'
import { line, logFile, record, T0, times } from '../../../tools/logs/logs.js'
import { at } from '../../../tools/view/loaded-store.js'

/** 400 slow requests, each so large that the store can keep only the last hundred or two. */
const padding = 'x'.repeat(70_000)
const LOG = times(400, index => {
  const fields = { reqId: `r${index}`, time: T0 + index * 10, userId: index % 10 }
  const verdict = { cause: 'wait', causeMs: 4, where: `retry (src/a.ts:${1 + (index % 2)})` }
  return (
    (index === 7 ? line({ reqId: 'r7', msg: 'card declined' }) : '') + record({ ...fields, ...verdict, res: padding })
  )
})

async function follow(file) {
  const log = new LiveLog(await findInputs([file]), () => {})
  const reading = log.read()
  onTestFinished(async () => {
    log.stop()
    await reading
  })
  const dashboard = query => log.dashboard(new URLSearchParams(query)).picture
  const until = (query, expected) =>
    vi.waitFor(() => expect(dashboard(query)).toMatchObject(expected), { timeout: 30_000 })
  await until({}, { report: { records: 400 }, evictions: { notableUntil: expect.any(Number) } })
  return { log, dashboard, until }
}

test('a filter on evicted requests becomes exact by reading the file again, and follows it from then on', async () => {
  const file = logFile(LOG)
  const { log, dashboard, until } = await follow(file)
  const zoom = { from: at(100), to: at(180) }
  expect(dashboard(zoom)).toMatchObject({ basis: 'steps', lacksNotable: true })
  await until(zoom, { basis: 'all', report: { total: { count: 8 }, causes: [{ count: 4 }, { count: 4 }] } })

  await until({ text: 'declined' }, { basis: 'all', latest: [{ id: 'r7' }] })
  await until({ field: 'userId=3', by: 'where' }, { basis: 'all', report: { groups: [{ count: 40 }] } })
  expect(log.request(new URLSearchParams({ request: 'r7' })).story.lines).toMatchObject([{ text: 'card declined' }])
  appendFileSync(file, record({ reqId: 'new', time: T0 + 5000, userId: 3 }))
  await until({ field: 'userId=3', by: 'where' }, { basis: 'all', report: { total: { count: 41 } } })
})

test('a file that no longer holds what was read is not read again', async () => {
  const file = logFile(LOG)
  const { log, until } = await follow(file)
  writeFileSync(file, record({ time: T0 + 5000, userId: 3 }))
  await until({}, { report: { records: 401 } })
  const { state, picture } = log.dashboard(new URLSearchParams({ field: 'userId=3' }))
  expect([state.rescanProgress, picture.basis]).toEqual([undefined, 'recent'])
})
