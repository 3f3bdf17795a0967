import { copyString } from '../../../record/copy.js'

/** Past this many different segments at one position, it is taken for a parameter. */
const MAX_SIBLINGS = 100
/** Fewer are enough after a plural such as `/users`, where there are many different paths. */
const MAX_MEMBERS = 8
/** When there are too many patterns, the widest node is folded, if it is wider than this. */
const NARROWEST_FOLD = 10
const PLURAL = /[a-z][^s]s$/i
const ANY = '*'

function lengthOf(path: string): number {
  let length = 0
  for (let at = path.indexOf('/'); at !== -1; at = path.indexOf('/', at + 1)) length++
  return length
}

/** A position in a path, with the segments that were seen there. */
class SegmentNode {
  next = new Map<string, SegmentNode>()
  /** Any segment may stand here, and leads to this. */
  any: SegmentNode | undefined
  /** How many different paths have led through it. */
  paths = 0
  /** The pattern that ends here, cached. */
  pattern: string | undefined

  at(segment: string): SegmentNode | undefined {
    return this.any ?? this.next.get(segment)
  }

  fold(): void {
    if (this.any) return
    this.any = new SegmentNode()
    for (const node of this.next.values()) this.any.#absorb(node)
    this.next = new Map()
  }

  /** Folds the nodes from here on that have too many segments. */
  settle(before: string, isAfterName: boolean): void {
    if (this.hasTooManySegments(before, isAfterName)) this.fold()
    this.pattern = undefined
    this.any?.settle(ANY, true)
    for (const [segment, node] of this.next) node.settle(segment, isAfterName)
  }

  hasTooManySegments(before: string, isAfterName: boolean): boolean {
    const { size } = this.next
    if (size > MAX_SIBLINGS) return true
    return size > MAX_MEMBERS && this.paths > MAX_SIBLINGS && PLURAL.test(before) && (isAfterName || this.#isAlike())
  }

  *nodes(): Generator<SegmentNode> {
    yield this
    for (const node of this.any ? [this.any] : this.next.values()) yield* node.nodes()
  }

  /** Whether the segments here lead on to the same few, as the members of a collection do. */
  #isAlike(): boolean {
    const onward = new Set([...this.next.values()].flatMap(node => (node.any ? ANY : [...node.next.keys()])))
    return onward.size <= this.next.size / 2 || [...this.next.values()].some(node => node.any)
  }

  #absorb(other: SegmentNode): void {
    this.paths += other.paths
    if (other.any) this.fold()
    for (const [segment, node] of other.any ? [[ANY, other.any] as const] : other.next) {
      const mine = this.at(segment)
      if (mine) mine.#absorb(node)
      else this.next.set(segment, node)
    }
  }
}

/**
 * Learns where paths hold names: `/users/ada/repos/notes` and many more like it make `/users/*` and `repos/*`. Each
 * method and length of path has its own tree, so that `/NAME` does not swallow `/api/orders`.
 */
export class Patterns {
  /** By method, and then by the number of segments. */
  readonly #roots = new Map<string, SegmentNode[]>()
  readonly #capacity: number
  #size = 0

  /** It keeps about `capacity` patterns. */
  constructor(capacity: number) {
    this.#capacity = capacity
  }

  learn(method: string, path: string): void {
    const segments = path.split('/')
    const isFull = this.#size > this.#capacity
    const roots = this.#roots.get(method) ?? []
    if (!isFull) this.#roots.set(method, roots)
    if (!isFull) roots[lengthOf(path)] ??= new SegmentNode()
    let node = roots[lengthOf(path)]
    let isNew = false
    let isAfterName = false
    let hasTooManySegments = false
    for (let index = 1; node && index < segments.length; index++) {
      const segment = segments[index] ?? ''
      node.paths++
      if (!isFull && node.at(segment) === undefined) {
        node.next.set(copyString(segment), new SegmentNode())
        isNew = true
      }
      hasTooManySegments ||= node.hasTooManySegments(segments[index - 1] ?? '', isAfterName)
      isAfterName ||= node.any !== undefined
      node = node.at(segment)
    }
    if (isNew) this.#size++
    if (isNew && this.#size > this.#capacity) this.#foldWidest()
    else if (hasTooManySegments) this.#settle()
  }

  /** The path with `*` for each name. */
  of(method: string, path: string): string {
    const segments = path.split('/')
    let node = this.#roots.get(method)?.[lengthOf(path)]
    for (let index = 1; node && index < segments.length; index++) {
      if (node.any) segments[index] = ANY
      node = node.at(segments[index] ?? '')
    }
    return segments.join('/')
  }

  /** As `of`, and far quicker, but gives nothing for a path with a segment that was not seen before. */
  known(method: string, path: string): string | undefined {
    let node = this.#roots.get(method)?.[lengthOf(path)]
    for (let start = 1; node && start > 0; ) {
      const end = path.indexOf('/', start)
      node = node.any ?? node.next.get(path.slice(start, end === -1 ? undefined : end))
      start = end + 1
    }
    if (node) node.pattern ??= this.of(method, path)
    return node?.pattern
  }

  #nodes(): SegmentNode[] {
    return [...this.#roots.values()].flat().flatMap(root => [...root.nodes()])
  }

  #settle(): void {
    for (const root of [...this.#roots.values()].flat()) root.settle('', false)
    this.#size = this.#nodes().filter(node => node.any === undefined && node.next.size === 0).length
  }

  #foldWidest(): void {
    while (this.#size > this.#capacity) {
      const widest = this.#nodes().reduce((a, b) => (b.next.size > a.next.size ? b : a))
      if (widest.next.size <= NARROWEST_FOLD) return
      widest.fold()
      this.#settle()
    }
  }
}
