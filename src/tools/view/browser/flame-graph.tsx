import type { VNode } from 'preact'
import { useRef, useState } from 'preact/hooks'
import type { ProfileNode } from '../../logs/profile.js'
import { formatDuration, formatShare } from '../../numbers/format.js'
import { visible } from '../../page/markup.js'
import { isAppFrame, parseFrame } from '../frame.js'
import { colourOf, meaningOf } from './causes.js'
import { useRovingFocus } from './roving-focus.js'
import { SourceView } from './source-view.js'

/** The longest chain of frames along `names` that the tree still has. It starts with the root. */
function framesAlong(root: ProfileNode, names: string[]): ProfileNode[] {
  const frames = [root]
  for (const name of names) {
    const child = frames.at(-1)?.children.find(each => each.name === name)
    if (child === undefined) break
    frames.push(child)
  }
  return frames
}

/** A narrow frame shows only the start of its label, so the folders are left out of it. */
function labelOf(name: string): string {
  const frame = parseFrame(name)
  if (frame === undefined || !isAppFrame(name)) return name
  return `${frame.name ?? ''} ${frame.file.split(/[/\\]/).at(-1)}:${frame.line}`.trim()
}

/**
 * Wall time by stack, with callers above the functions that they call. Below each stack is what the time was spent on.
 * A click on a frame zooms to it and shows its source. `time` is when the code ran.
 */
export function FlameGraph({ root, time }: { root: ProfileNode; time?: number | undefined }): VNode {
  const box = useRef<HTMLDivElement>(null)
  const focusHandlers = useRovingFocus(box)
  // Kept as names, so that the zoom survives when a live update brings a new tree.
  const [zoomNames, setZoomNames] = useState<string[]>([])
  const zoomed = framesAlong(root, zoomNames)
  const selected = zoomed.at(-1) ?? root
  const amount = (ms: number): string => `${formatDuration(ms)}, ${formatShare(root.ms ? ms / root.ms : null)}`

  const draw = (node: ProfileNode, path: string[], share: number): VNode => {
    const zoomedChild = zoomed[path.length + 1]
    const children = zoomedChild ? [zoomedChild] : node.children
    const description = `${visible(node.name)}: ${amount(node.ms)}`
    return (
      <div key={node.name} class="frame" style={{ width: `${100 * share || 0}%`, '--colour': colourOf(node.cause) }}>
        <button
          type="button"
          title={description}
          aria-label={description}
          aria-pressed={node === selected && node !== root}
          onClick={() => setZoomNames(node === selected ? [] : path)}
        >
          {visible(labelOf(node.name))} <span>{formatDuration(node.ms)}</span>
        </button>
        <div class="callees">
          {children.map(child => draw(child, [...path, child.name], zoomedChild ? 1 : child.ms / node.ms))}
          {!zoomedChild &&
            node.self.map(({ cause, ms }) => (
              <b
                key={`\n${cause}`}
                title={`${meaningOf(cause) ?? visible(cause)}: ${amount(ms)}`}
                style={{ width: `${(100 * ms) / node.ms || 0}%`, '--colour': colourOf(cause) }}
              >
                {visible(cause)}
              </b>
            ))}
        </div>
      </div>
    )
  }
  return (
    <div class="flame-graph">
      <div class="frames" ref={box} {...focusHandlers}>
        {draw(root, [], 1)}
      </div>
      {parseFrame(selected.name) && <SourceView where={selected.name} time={time} />}
    </div>
  )
}
