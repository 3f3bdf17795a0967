import { formatDuration, formatShare } from '../../numbers/format.js'
import { type Colours, printable } from '../../terminal/text.js'
import { clip } from '../../terminal/width.js'
import type { ProfilePart } from '../entry.js'
import { type ProfileNode, ProfileTree } from '../profile.js'

/** The width of the time and the share, with their gaps. */
const FIGURES = 15
const NARROWEST_FRAME = 30

/** The causes of the time that a frame spent itself. A leaf with one cause needs no second figure. */
function causesOf({ self, children }: ProfileNode): string {
  if (self.length === 1 && children.length === 0) return self[0]?.cause ?? ''
  return self.map(({ cause, ms }) => `${cause} ${formatDuration(ms)}`).join(', ')
}

/** A request's profile as a call tree: outermost frame first, longest branch first. */
export function formatProfile(profile: readonly ProfilePart[], width: number, colours: Colours): string[] {
  const tree = new ProfileTree()
  tree.add(profile)
  const root = tree.root()
  const lines = [colours.bold(`${'time'.padStart(6)}  share  where the time went (estimated)`)]
  const visit = (node: ProfileNode, branch: string, indent: string): void => {
    const causes = printable(causesOf(node))
    const room = Math.max(NARROWEST_FRAME, width - FIGURES - branch.length - causes.length - 2)
    const share = formatShare(root.ms && node.ms / root.ms)
    const figures = `${formatDuration(node.ms).padStart(6)}  ${colours.dim(share.padStart(5))}`
    lines.push(
      `${figures}  ${colours.dim(branch)}${clip(printable(node.name), room)}${causes && `  ${colours.yellow(causes)}`}`,
    )
    for (const [index, child] of node.children.entries()) {
      const isLast = index === node.children.length - 1
      visit(child, `${indent}${isLast ? '└' : '├'} `, `${indent}${isLast ? ' ' : '│'} `)
    }
  }
  for (const top of root.children) visit(top, '', '')
  return lines
}
