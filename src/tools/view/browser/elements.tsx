// The small pieces that several parts of the page use.
import type { ComponentChildren, VNode } from 'preact'
import { isError, type RecordEntry } from '../../logs/entry.js'
import { formatClock, formatDay } from '../../numbers/format.js'
import { visible } from '../../page/markup.js'
import { shorten } from '../shorten.js'
import { colourOf } from './causes.js'

/** Text from the log. It wraps, and a very long text loses its middle, which the tooltip still has. */
export const Text = ({ of, code }: { of: string | null | undefined; code?: boolean }): VNode => (
  <span class={code ? 'code' : undefined} title={of && shorten(of) !== of ? visible(of) : undefined}>
    {visible(shorten(of ?? ''))}
  </span>
)

/** Text from the log, with its line breaks. */
export const Lines = ({ of }: { of: string }): VNode => <pre>{of.split(/\r?\n/).map(visible).join('\n')}</pre>

export const Tag = ({ of }: { of: string }): VNode => (
  <span class="tag" style={{ '--colour': colourOf(of) }}>
    {visible(shorten(of))}
  </span>
)

/** A day and a time of day, on two lines. */
export const Moment = ({ time }: { time: number | undefined }): VNode =>
  time === undefined ? (
    <span>?</span>
  ) : (
    <time dateTime={new Date(time).toISOString()}>
      {formatClock(time).slice(0, 8)} <span class="below">{formatDay(time)}</span>
    </time>
  )

export function Status({ status, outcome, stream }: Pick<RecordEntry, 'status' | 'outcome' | 'stream'>): VNode {
  const tone = isError({ status, outcome })
    ? 'bad'
    : (outcome === 'aborted' && !stream) || (status ?? 0) >= 400
      ? 'warn'
      : 'muted'
  return <span class={`status ${tone}`}>{outcome === 'sent' ? (status ?? '?') : visible(outcome)}</span>
}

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
