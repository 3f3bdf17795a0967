// The data of a flame graph.
import type { RecordEntry } from '../logs/entry.js'
import type { ProfileNode, ProfileTree } from '../logs/profile.js'

/** Frames with less of the total time are left out. They would be too narrow to see, and there can be thousands. */
const MIN_SHARE = 0.002

export interface FlameData {
  /** How many requests have a profile in it. */
  requests: number
  root: ProfileNode
}

/** Each request's frames go below its route, so that handlers with the same name are told apart. */
export function addProfile(tree: ProfileTree, { profile, weight, stream, method, route }: RecordEntry): void {
  if (profile && !stream) tree.add(profile, weight, `${method} ${route}`)
}

function withoutNarrowFrames(node: ProfileNode, minMs: number): ProfileNode {
  const children = node.children.filter(child => child.ms >= minMs)
  return { ...node, children: children.map(child => withoutNarrowFrames(child, minMs)) }
}

export function profileData(tree: ProfileTree): FlameData {
  const root = tree.root()
  return { requests: Math.round(tree.requests), root: withoutNarrowFrames(root, root.ms * MIN_SHARE) }
}
