// Set operations on time intervals, in milliseconds.

export interface Span {
  from: number
  to: number
}

/** Sorts the spans and merges those that overlap. The other functions take only lists in this form. */
export function union(spans: readonly Span[]): Span[] {
  const merged: Span[] = []
  for (const { from, to } of spans.toSorted((a, b) => a.from - b.from)) {
    const last = merged.at(-1)
    if (last !== undefined && from <= last.to) last.to = Math.max(last.to, to)
    else if (to > from) merged.push({ from, to })
  }
  return merged
}

export function without(spans: readonly Span[], taken: readonly Span[]): Span[] {
  const left: Span[] = []
  let first = 0
  for (const span of spans) {
    let { from } = span
    while (first < taken.length && (taken[first] as Span).to <= from) first++
    for (let at = first; at < taken.length && (taken[at] as Span).from < span.to; at++) {
      const gap = taken[at] as Span
      if (gap.from > from) left.push({ from, to: gap.from })
      from = gap.to
    }
    if (from < span.to) left.push({ from, to: span.to })
  }
  return left
}

export function length(spans: readonly Span[]): number {
  return spans.reduce((sum, { from, to }) => sum + to - from, 0)
}

/** The time that two lists have in common. */
export function overlap(spans: readonly Span[], others: readonly Span[]): number {
  return length(spans) - length(without(spans, others))
}

export function intersection(spans: readonly Span[], others: readonly Span[]): Span[] {
  return without(spans, without(spans, others))
}
