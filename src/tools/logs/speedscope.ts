// Writes profiles in the file format of the viewer at https://www.speedscope.app.
import type { RecordEntry } from './entry.js'
import { type ProfileNode, ProfileTree } from './profile.js'
import { routeOf } from './routes.js'
import { round } from './summary/figures.js'

const FRAME = /^(?:(.*) \((.+):(\d+)\)|(.+):(\d+))$/

interface SpeedscopeFrame {
  name: string
  file?: string
  line?: number
}

function frameOf(name: string): SpeedscopeFrame {
  const [, , inFile, onLine, file = inFile, line = onLine] = FRAME.exec(name) ?? []
  return file === undefined ? { name } : { name, file, line: Number(line) }
}

/** The wall time of all requests that have a profile, under their routes. Each stack ends in its cause, as `[wait]`. */
export class SpeedscopeFile {
  readonly #tree = new ProfileTree()

  get isEmpty(): boolean {
    return this.#tree.requests === 0
  }

  add(record: RecordEntry): void {
    if (record.profile && !record.stream)
      this.#tree.add(record.profile, record.weight, `${record.method} ${routeOf(record)}`)
  }

  toJson(name: string): string {
    const indexes = new Map<string, number>()
    const indexOf = (frame: string): number => indexes.get(frame) ?? indexes.set(frame, indexes.size).size - 1
    const samples: number[][] = []
    const weights: number[] = []
    const visit = (node: ProfileNode, callers: number[]): void => {
      const stack = [...callers, indexOf(node.name)]
      for (const child of node.children) visit(child, stack)
      for (const { cause, ms } of node.self) {
        samples.push([...stack, indexOf(`[${cause}]`)])
        weights.push(round(ms))
      }
    }
    const root = this.#tree.root()
    for (const route of root.children) visit(route, [])
    return JSON.stringify({
      $schema: 'https://www.speedscope.app/file-format-schema.json',
      name,
      exporter: 'splittime',
      activeProfileIndex: 0,
      shared: { frames: [...indexes.keys()].map(frameOf) },
      profiles: [
        { type: 'sampled', name, unit: 'milliseconds', startValue: 0, endValue: round(root.ms), samples, weights },
      ],
    })
  }
}
