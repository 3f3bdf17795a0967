import type { VNode } from 'preact'
import { useEffect, useRef } from 'preact/hooks'
import { formatDay, formatMoment } from '../../numbers/format.js'
import { visible } from '../../page/markup.js'
import type { DashboardData } from '../dashboard-data.js'
import { FILTERS } from '../query.js'
import { go, linkTo, type ParamChanges, pick } from './address.js'

const TYPING_MS = 200
const NO_RANGE: ParamChanges = { from: undefined, to: undefined, minutes: undefined }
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
  // One search is one step back, however many keys it took.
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
    {text} ✕
  </button>
)

export function Filters({ params, log }: { params: URLSearchParams; log: DashboardData['log'] | undefined }): VNode {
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
  const [from = Number.NaN, to = Number.NaN] = ['from', 'to'].map(name => Date.parse(params.get(name) ?? ''))
  const method = params.get('method')
  return (
    <search>
      {Number.isNaN(from) && Number.isNaN(to) ? (
        <Choice
          {...choice('minutes', 'Time', 'Whole log', [...MINUTES.keys()], NO_RANGE)}
          nameOf={minutes => MINUTES.get(minutes) ?? `Last ${minutes} minutes`}
        />
      ) : (
        <Chip text={formatRange(from, to)} without={NO_RANGE} />
      )}
      {method && <Chip text={visible(method)} without={{ method: undefined }} />}
      <Choice {...choice('route', 'Route', 'All routes', log?.routes, { method: undefined })} />
      <Choice {...choice('status', 'Status', 'All statuses', statuses)} />
      <Choice {...choice('cause', 'Cause', 'All causes', log?.causes)} />
      <Choice {...choice('process', 'Process', 'All processes', log?.processes)} />
      <Search value={params.get('text') ?? ''} />
      {pick(params, FILTERS) && <a {...linkTo(NO_FILTERS)}>Clear filters</a>}
    </search>
  )
}
