import type { VNode } from 'preact'

/** A bar over part of its track. `start` and `length` are shares of the track's length. */
export const Bar = ({ start = 0, length, tone = '' }: { start?: number; length: number; tone?: string }): VNode => (
  <span class="track">
    <span class={`bar ${tone}`} style={{ left: `${100 * start || 0}%`, width: `${100 * length || 0}%` }} />
  </span>
)
