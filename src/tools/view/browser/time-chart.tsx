import type { VNode } from 'preact'
import { useLayoutEffect, useRef } from 'preact/hooks'
import type uPlot from 'uplot'
import type { Deploy } from '../../logs/summary/deploys.js'
import { mount } from '../../page/browser/plot.js'
import type { ChartSeries } from '../store/timeline.js'
import { go } from './address.js'
import { dataOf, type PlotKind, paintDeploys } from './plots.js'

/** The step under the pointer or the arrow keys, and the step where a selection began. Both as times. */
export interface Cursor {
  at: number
  anchor?: number
}

interface TimeChartProps {
  label: string
  /** What the cursor is on, for a screen reader. */
  reading: string
  kind: PlotKind
  series: ChartSeries
  deploys: Deploy[]
  cursor: Cursor | undefined
  setCursor(cursor: Cursor | undefined): void
}

export const rangeOf = ({ at, anchor = at }: Cursor, stepMs: number): [number, number] => [
  Math.min(at, anchor),
  Math.max(at, anchor) + stepMs,
]

/** A chart on which the mouse, a finger and the keyboard all pick a range of time, in the same way. */
export function TimeChart({ label, reading, kind, series, deploys, cursor, setCursor }: TimeChartProps): VNode {
  const host = useRef<HTMLDivElement>(null)
  const plot = useRef<uPlot>(undefined)
  const current = useRef(series)
  current.current = series
  const marks = useRef(deploys)
  marks.current = deploys
  const { from, stepMs, steps } = series
  const last = from + (steps.length - 1) * stepMs

  useLayoutEffect(() => {
    const options = kind.options(() => current.current)
    const draw = [...(options.hooks?.draw ?? []), (chart: uPlot) => paintDeploys(chart, marks.current)]
    plot.current = mount(host.current as HTMLElement, { ...options, hooks: { draw } }, dataOf(kind, current.current))
    return () => plot.current?.destroy()
  }, [kind])
  useLayoutEffect(() => plot.current?.setData(dataOf(kind, series)), [kind, series])
  useLayoutEffect(() => {
    const chart = plot.current
    const [left = 0, right = 0] = cursor ? rangeOf(cursor, stepMs).map(time => chart?.valToPos(time, 'x')) : []
    chart?.setSelect({ left, width: right - left, top: 0, height: cursor ? chart.over.clientHeight : 0 }, false)
  })

  const stepAt = (time: number): number => Math.min(Math.max(Math.floor(time / stepMs) * stepMs, from), last)
  const under = ({ clientX }: PointerEvent): number =>
    stepAt(plot.current?.posToVal(clientX - plot.current.over.getBoundingClientRect().left, 'x') ?? from)
  const narrow = (picked: Cursor): void => {
    const [start, end] = rangeOf(picked, stepMs).map(time => new Date(time).toISOString().replace('.000', ''))
    setCursor(undefined)
    go({ from: start, to: end, until: undefined, minutes: undefined })
  }
  const onKeyDown = (event: KeyboardEvent): void => {
    const at = cursor?.at ?? last
    const moves: Record<string, number> = { ArrowLeft: at - stepMs, ArrowRight: at + stepMs, Home: from, End: last }
    const next = moves[event.key]
    if (event.altKey || event.metaKey) return
    if (next !== undefined) setCursor({ at: stepAt(next), anchor: event.shiftKey ? (cursor?.anchor ?? at) : undefined })
    else if (event.key === 'Enter') narrow(cursor ?? { at })
    else if (event.key === 'Escape') setCursor(undefined)
    else return
    event.preventDefault()
  }

  return (
    <div
      ref={host}
      class="plot"
      tabIndex={0}
      role="slider"
      aria-label={`${label}. Arrow keys move, with Shift they select, and Enter narrows the page to that time.`}
      aria-valuemin={from}
      aria-valuemax={last}
      aria-valuenow={cursor?.at ?? last}
      aria-valuetext={reading}
      onKeyDown={onKeyDown}
      onPointerDown={event => {
        if (event.button !== 0) return
        event.currentTarget.setPointerCapture(event.pointerId)
        setCursor({ at: under(event), anchor: under(event) })
      }}
      onPointerMove={event => setCursor({ at: under(event), anchor: event.buttons ? cursor?.anchor : undefined })}
      onPointerUp={event => {
        const at = under(event)
        if (cursor?.anchor === undefined || cursor.anchor === at) setCursor({ at })
        else narrow({ at, anchor: cursor.anchor })
      }}
      // On a touch screen, lifting the finger fires this event. The cursor stays, so that its figures can be read.
      onPointerLeave={event => event.pointerType !== 'touch' && setCursor(undefined)}
      onPointerCancel={() => setCursor(undefined)}
      onBlur={() => setCursor(undefined)}
    />
  )
}
