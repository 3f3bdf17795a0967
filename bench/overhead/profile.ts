// Writes a CPU profile of one contender, and lists the functions that took the most time.
import { mkdtempSync, readdirSync, readFileSync } from 'node:fs'
import type { Profiler } from 'node:inspector'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { loadAutocannon } from '../../load/connection.js'
import { type CostFlags, readCostPlan } from '../../load/cost/plan.js'
import { runRounds } from '../../load/cost/rounds.js'
import { sum } from '../../load/statistics.js'
import type { Progress } from '../../src/tools/terminal/progress.js'
import { AppProcess } from './app-process.js'
import type { AttachedSettings } from './attached.js'

const LISTED = 40
/** Where a contender waits for its turn. */
const WAITING = new Set(['(idle)', 'waitForTurn'])

/** Each function's own share of the samples, without those taken while the process waited. */
function formatSelfTimes(file: string): string {
  const { nodes, samples = [] }: Profiler.Profile = JSON.parse(readFileSync(file, 'utf8'))
  const byId = new Map(nodes.map(node => [node.id, node]))
  const labels = new Map<number, string>()
  const label = (node: Profiler.ProfileNode | undefined): void => {
    if (node === undefined || WAITING.has(node.callFrame.functionName)) return
    const { functionName, url, lineNumber } = node.callFrame
    const place = url && `${url.replace(/^.*\/(dist|node_modules)\//, '')}:${lineNumber + 1}`
    labels.set(node.id, `${functionName || '(anonymous)'} ${place}`)
    for (const child of node.children ?? []) label(byId.get(child))
  }
  label(nodes[0])
  const counts = new Map<string, number>()
  for (const name of samples.flatMap(id => labels.get(id) ?? [])) counts.set(name, (counts.get(name) ?? 0) + 1)
  const total = sum([...counts.values()])
  const lines = [...counts]
    .sort(([, a], [, b]) => b - a)
    .slice(0, LISTED)
    .map(([name, count]) => `${((100 * count) / total).toFixed(1).padStart(5)}%  ${name}\n`)
  return `${lines.join('')}Self time on the main thread, from ${total} samples. The whole profile is ${file}\n`
}

/** `name` is a contender of `splittime load`, or `start-up` or `open` for the attached app. */
export async function profile(
  name: string,
  flags: CostFlags,
  attached: AttachedSettings,
  progress: Progress,
): Promise<string> {
  const folder = mkdtempSync(join(tmpdir(), 'splittime-profile-'))
  if (name === 'start-up' || name === 'open') {
    const nodeFlags = ['--cpu-prof', `--cpu-prof-dir=${folder}`, '--cpu-prof-interval=250']
    const app = await AppProcess.start('splittime', { ...attached, nodeFlags })
    if (name === 'open') await app.holdRequests(attached.openRequests, 2000)
    await app.stop()
    // Node names a profile by its time, process and thread. The main thread's number is 0.
    return formatSelfTimes(join(folder, readdirSync(folder).find(file => /\.0\.\d+\.cpuprofile$/.test(file)) ?? ''))
  }
  const plan = readCostPlan({ rounds: '25', ...flags, processes: '1', only: [name], 'cpu-prof': folder })
  await runRounds(plan, loadAutocannon(), progress)
  return formatSelfTimes(join(folder, `${name}.1.cpuprofile`))
}
