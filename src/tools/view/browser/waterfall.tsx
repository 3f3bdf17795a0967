import type { VNode } from 'preact'
import { splitsOf, totalOf } from '../../logs/splits.js'
import { formatCount, formatDuration } from '../../numbers/format.js'
import { Bar } from '../../page/browser/bar.js'
import { visible } from '../../page/markup.js'
import type { StoredRecord } from '../store/snapshot.js'
import { Tag, Text } from './elements.js'

interface WaterfallRow {
  name: VNode
  ms: number
  startMs?: number
  tone: string
}

/** A request's splits and calls, on one scale. */
export function Waterfall({ record }: { record: StoredRecord }): VNode {
  const { steps, own } = splitsOf(record.fields)
  const inTurn = steps.map(({ name, ms, phase }, index): WaterfallRow => {
    const tone = phase === 'handler' ? '' : 'around'
    return { name: <Text of={name} />, ms, startMs: totalOf(steps.slice(0, index)), tone }
  })
  const calls = record.calls.map(({ kind, name, count, ms, where }): WaterfallRow => {
    const label = (
      <>
        <Tag of={kind} /> <span class="code">{visible(`${count > 1 ? `${formatCount(count)} × ` : ''}${name}`)}</span>
        {where && <span class="code faint call-line">{visible(where)}</span>}
      </>
    )
    return { name: label, ms, tone: 'total' }
  })
  const totals = [
    ...own.map(({ name, ms }): WaterfallRow => ({ name: <Text of={name} />, ms, tone: 'total' })),
    ...calls,
  ]
  // Calls side by side can add up to more than their request.
  const scaleMs = totals.reduce((most, { ms }) => Math.max(most, ms), Math.max(record.completedMs ?? 0, totalOf(steps)))

  const draw = (title: string, note: string, spans: WaterfallRow[]): VNode | false =>
    spans.length > 0 && (
      <section>
        <h3>
          {title} <small>{note}</small>
        </h3>
        <ul class="spans">
          {spans.map(({ name, ms, startMs = 0, tone }) => (
            <li>
              <span>{name}</span>
              <Bar start={startMs / scaleMs} length={ms / scaleMs} tone={tone} />
              <span class="figure">{formatDuration(ms)}</span>
            </li>
          ))}
        </ul>
      </section>
    )
  if (inTurn.length + totals.length === 0) {
    const why = record.foreign
      ? 'splittime did not write it. Register splittime in the service to see where the time goes.'
      : "by default only slow requests have them. For all, register splittime with timing: { splits: 'all' }."
    return <p class="hint">This record has no splits: {why}</p>
  }
  return (
    <>
      {draw('Splits', `one after another, from 0 to ${formatDuration(scaleMs)}`, inTurn)}
      {draw('Calls and your own splits', 'totals on the same scale; when they began is not logged', totals)}
    </>
  )
}
