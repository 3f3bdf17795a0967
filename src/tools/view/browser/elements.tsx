// The small pieces that several parts of the page use.
import type { ComponentChildren, VNode } from 'preact'
import { isError, type RequestRecord } from '../../logs/entry.js'
import { visible } from '../../page/markup.js'

/** Text from the log, on one line. Where it is cut, its tooltip has the rest. */
export const Text = ({ of, code }: { of: string | null | undefined; code?: boolean }): VNode => (
  <span class={code ? 'code' : undefined} title={visible(of ?? '')}>
    {visible(of ?? '')}
  </span>
)

/** Text from the log, with its line breaks. */
export const Lines = ({ of }: { of: string }): VNode => <pre>{of.split(/\r?\n/).map(visible).join('\n')}</pre>

export const Tag = ({ of }: { of: string }): VNode => <span class="tag">{visible(of)}</span>

export function Status({ status, outcome }: Pick<RequestRecord, 'status' | 'outcome'>): VNode {
  const tone = isError({ status, outcome }) ? 'bad' : outcome === 'aborted' || (status ?? 0) >= 400 ? 'warn' : 'muted'
  return <span class={`status ${tone}`}>{outcome === 'sent' ? (status ?? '?') : visible(outcome)}</span>
}

/** A bar over part of its track. Both are shares of the track's length. */
export const Bar = ({ start = 0, length, tone = '' }: { start?: number; length: number; tone?: string }): VNode => (
  <span class="track">
    <span class={`bar ${tone}`} style={{ left: `${100 * start || 0}%`, width: `${100 * length || 0}%` }} />
  </span>
)

interface PanelProps {
  title: string
  aside?: ComponentChildren
  class: string
  children: ComponentChildren
}

export const Panel = ({ title, aside, class: name, children }: PanelProps): VNode => (
  <section class={`card panel ${name}`} aria-label={title}>
    <header>
      <h2>{title}</h2>
      {aside && <p>{aside}</p>}
    </header>
    {children}
  </section>
)
