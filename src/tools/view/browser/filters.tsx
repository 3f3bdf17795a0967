import type { VNode } from 'preact'
import { useEffect, useRef, useState } from 'preact/hooks'
import { parseTime } from '../../logs/time.js'
import { formatDay, formatMoment } from '../../numbers/format.js'
import { visible } from '../../page/markup.js'
import type { DashboardData } from '../dashboard-data.js'
import { FILTERS } from '../query.js'
import { go, linkTo, type ParamChanges, pick } from './address.js'
import { MoreFilters } from './more-filters.js'

const TYPING_MS = 200
const NO_RANGE: ParamChanges = { from: undefined, to: undefined, until: undefined, minutes: undefined }
export const NO_FILTERS: ParamChanges = Object.fromEntries(FILTERS.map(name => [name, undefined]))

const MINUTES = new Map([
  ['1', 'Last minute'],
  ['5', 'Last 5 minutes'],
  ['15', 'Last 15 minutes'],
  ['60', 'Last hour'],
  ['1440', 'Last day'],
])

interface ChoiceProps {
  label: string
  value: string | null
  all: string
  values: string[]
  nameOf?(value: string): string
  choose(value: string): void
}

function Choice({ label, value, all, values, nameOf = visible, choose }: ChoiceProps): VNode {
  const offered = value && !values.includes(value) ? [value, ...values] : values
  return (
    <select
      aria-label={label}
      class={value ? 'set' : ''}
      value={value ?? ''}
      onChange={event => choose(event.currentTarget.value)}
    >
      <option value="">{all}</option>
      {offered.map(each => (
        <option key={each} value={each}>
          {nameOf(each)}
        </option>
      ))}
    </select>
  )
}

function Search({ value }: { value: string }): VNode {
  const input = useRef<HTMLInputElement>(null)
  const timer = useRef<number>(undefined)
  // All the keys typed for one search make one entry in the browser's history.
  const isTyping = useRef(false)
  useEffect(() => {
    if (input.current && timer.current === undefined) input.current.value = value
  }, [value])
  const search = (): void => {
    timer.current = undefined
    go({ text: input.current?.value }, isTyping.current ? 'replaceState' : 'pushState')
    isTyping.current = document.activeElement === input.current
  }
  return (
    <input
      ref={input}
      type="search"
      aria-label="Text"
      class={value ? 'set' : ''}
      placeholder="Find an ID, path, error, query or log text"
      onInput={() => {
        clearTimeout(timer.current)
        timer.current = window.setTimeout(search, TYPING_MS)
      }}
      onBlur={() => {
        isTyping.current = false
      }}
    />
  )
}

export function formatRange(from: number, to: number): string {
  if (Number.isNaN(from)) return `until ${formatMoment(to)}`
  if (Number.isNaN(to)) return `from ${formatMoment(from)}`
  return `${formatMoment(from)} to ${formatMoment(to).replace(`${formatDay(from)} `, '')}`
}

const Chip = ({ text, without }: { text: string; without: ParamChanges }): VNode => (
  <button type="button" class="chip" aria-label={`Remove the filter ${text}`} onClick={() => go(without)}>
    <span>{text}</span> ✕
  </button>
)

/** A time in the address that has no zone is in the reader's zone. */
const timeIn = (params: URLSearchParams, ...names: string[]): number =>
  parseTime(names.map(name => params.get(name)).find(Boolean) ?? '').time ?? Number.NaN

/** The filters as a query for the server, with times in UTC, as the server may be in another zone. */
export function filterQuery(params: URLSearchParams): string {
  const filters = new URLSearchParams(pick(params, FILTERS))
  for (const name of ['from', 'to', 'until']) {
    const time = timeIn(filters, name)
    if (!Number.isNaN(time)) filters.set(name, new Date(time).toISOString())
  }
  return filters.toString()
}

/** The filters that have no control of their own, and how each is named on its chip. */
const CHIP_TEXTS: Record<string, (value: string) => string> = {
  method: value => value,
  exclude: value => `not ${value}`,
  field: value => value,
  problem: value => value,
  error: value => value.split('|').filter(Boolean).join(' '),
  by: value => `by ${value}`,
}

const chipsOf = (params: URLSearchParams): VNode[] =>
  Object.entries(CHIP_TEXTS).flatMap(([name, textOf]) => {
    const values = params.getAll(name).filter(Boolean)
    return values.map(value => (
      <Chip text={visible(textOf(value))} without={{ [name]: values.filter(other => other !== value) }} />
    ))
  })

export function Filters({ params, log }: { params: URLSearchParams; log: DashboardData['log'] | undefined }): VNode {
  const [showsMore, setShowsMore] = useState(false)
  const choice = (
    name: string,
    label: string,
    all: string,
    values: string[] = [],
    also?: ParamChanges,
  ): ChoiceProps => ({
    ...{ label, all, values, value: params.get(name) },
    choose: value => go({ ...also, [name]: value }),
  })
  const codes = log?.statuses ?? []
  const statuses = ['errors', 'aborted', ...new Set(codes.map(code => `${code[0]}xx`)), ...codes]
  const [from, to] = [timeIn(params, 'from'), timeIn(params, 'to', 'until')]
  return (
    <search>
      {Number.isNaN(from) && (
        <Choice
          {...choice(
            'minutes',
            'Time',
            Number.isNaN(to) ? 'Whole log' : 'From the start',
            [...MINUTES.keys()],
            NO_RANGE,
          )}
          nameOf={minutes => MINUTES.get(minutes) ?? `Last ${minutes} minutes`}
        />
      )}
      {!(Number.isNaN(from) && Number.isNaN(to)) && <Chip text={formatRange(from, to)} without={NO_RANGE} />}
      <Choice {...choice('route', 'Route', 'All routes', log?.routes, { method: undefined })} />
      <Choice {...choice('status', 'Status', 'All statuses', statuses)} />
      <Choice {...choice('cause', 'Cause', 'All causes', log?.causes)} />
      <Choice {...choice('process', 'Process', 'All processes', log?.processes)} />
      <Search value={params.get('text') ?? ''} />
      <button type="button" aria-expanded={showsMore} onClick={() => setShowsMore(!showsMore)}>
        More filters
      </button>
      {showsMore && <MoreFilters params={params} log={log} />}
      {chipsOf(params)}
      {pick(params, FILTERS) && <a {...linkTo(NO_FILTERS)}>Clear filters</a>}
    </search>
  )
}
