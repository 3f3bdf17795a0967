// The program of one contender's process: the app, the measured route, and answers to the harness's commands.
import { readSync, writeFileSync } from 'node:fs'
import type { AddressInfo } from 'node:net'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { UsageError } from '../../src/tools/terminal/flags.js'
import { APPS } from './apps.js'
import {
  type ContenderCommand,
  type ContenderSetup,
  type ContenderStatus,
  USAGE_EXIT_CODE,
  WAKE_FD,
} from './protocol.js'
import type { Handler } from './service.js'

const setup: ContenderSetup = JSON.parse(process.argv[2] ?? '')
const service = await APPS[setup.name](setup).catch(error => {
  if (!(error instanceof UsageError)) throw error
  writeFileSync(2, error.message)
  process.exit(USAGE_EXIT_CODE)
})

let served = 0
const handler: Handler = id => {
  served++
  return { id, name: 'Ada Lovelace', year: 2 }
}
const server = await service.listen(setup.path?.replace(/\?.*/, ''), service.wrap?.(handler) ?? handler)
const { port } = server.address() as AddressInfo

function answer(): Promise<unknown> {
  const { user, system } = process.cpuUsage()
  const status: ContenderStatus = { port, cpuMicros: user + system, served, spans: service.spans?.() }
  return new Promise(resolve => process.send?.(status, resolve))
}

/**
 * Blocks the event loop, so that this process's timers take nothing from the contender being measured. Unlike SIGSTOP,
 * it works everywhere, and ends by itself if the harness is killed.
 */
function waitForTurn(): void {
  try {
    if (readSync(WAKE_FD, Buffer.alloc(1)) === 0) process.exit(1)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EINTR') throw error
    waitForTurn()
  }
}

async function startProfile(file: string): Promise<() => Promise<void>> {
  const { Session } = await import('node:inspector/promises')
  const session = new Session()
  session.connect()
  await session.post('Profiler.enable')
  await session.post('Profiler.setSamplingInterval', { interval: 250 })
  await session.post('Profiler.start')
  return async () => writeFileSync(file, JSON.stringify((await session.post('Profiler.stop')).profile))
}

let saveProfile: (() => Promise<void>) | undefined

const commands: Record<ContenderCommand, () => Promise<void>> = {
  async begin() {
    if (setup.profile) saveProfile = await startProfile(setup.profile)
    await answer()
  },
  async read() {
    // Work that was put off to the end of this turn, such as writing the log, belongs to this round.
    await nextTurn()
    await answer()
  },
  async pause() {
    await commands.read()
    waitForTurn()
  },
  async close() {
    await saveProfile?.()
    await service.close()
    await answer()
    process.exit(0)
  },
}

process.on('message', (command: ContenderCommand) => commands[command]())
process.on('disconnect', () => process.exit(1))
await answer()
