// The filters that are typed: exact times, routes to leave out, a field's value, and a field to group by.
import type { VNode } from 'preact'
import { parseFieldCondition } from '../../logs/fields.js'
import { parseTime } from '../../logs/time.js'
import { visible } from '../../page/markup.js'
import type { DashboardData } from '../dashboard-data.js'
import { go, type ParamChanges } from './address.js'

interface EntryBoxProps {
  label: string
  example: string
  suggestions?: string[] | undefined
  /** The change to the address, or a sentence that says what is wrong with the text. */
  read(text: string): ParamChanges | string
}

/** Enter applies the text, which then shows as a chip among the filters. */
function EntryBox({ label, example, suggestions = [], read }: EntryBoxProps): VNode {
  const list = `suggestions-${label.replace(/\W/g, '')}`
  const apply = (input: HTMLInputElement): void => {
    const result = read(input.value.trim())
    if (typeof result === 'string') {
      input.setCustomValidity(result)
      input.reportValidity()
    } else {
      input.value = ''
      go(result)
    }
  }
  return (
    <label>
      {label}
      <input
        list={list}
        placeholder={example}
        enterKeyHint="go"
        autoCapitalize="off"
        onInput={event => event.currentTarget.setCustomValidity('')}
        onKeyDown={({ key, currentTarget }) => key === 'Enter' && currentTarget.value.trim() && apply(currentTarget)}
      />
      <datalist id={list}>
        {suggestions.map(text => (
          <option key={text} value={visible(text)} />
        ))}
      </datalist>
    </label>
  )
}

const readTime = (name: string, replaces: string) => (text: string) => {
  const { time, problem } = parseTime(text)
  return problem ?? { [name]: new Date(time).toISOString().replace('.000', ''), [replaces]: undefined }
}

export function MoreFilters({
  params,
  log,
}: {
  params: URLSearchParams
  log: DashboardData['log'] | undefined
}): VNode {
  const adding = (name: string, text: string): ParamChanges => ({
    [name]: [...new Set([...params.getAll(name), text])],
  })
  return (
    <div class="more-filters">
      <EntryBox label="Since" example="2025-03-01 14:00" read={readTime('from', 'minutes')} />
      <EntryBox label="Until" example="2025-03-01 15:30" read={readTime('to', 'until')} />
      <EntryBox
        label="Exclude"
        example="/health, or /admin/**"
        suggestions={log?.routes}
        read={text => adding('exclude', text)}
      />
      <EntryBox
        label="Field"
        example="userId=42"
        suggestions={log?.fields.map(name => `${name}=`)}
        read={text => (parseFieldCondition(text) ? adding('field', text) : 'Write NAME=VALUE, such as userId=42')}
      />
      <EntryBox label="Group by" example="user.plan" suggestions={log?.fields} read={by => ({ by })} />
    </div>
  )
}
