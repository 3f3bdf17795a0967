import './view.css'
import { render, type VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { visible } from '../../page/markup.js'
import { FILTERS } from '../query.js'
import { go, pick, useAddress } from './address.js'
import { Filters } from './filters.js'
import { Fixes } from './fixes.js'
import { Alert, Empty, EvictionNotice, ReadingStatus } from './notices.js'
import { Overview } from './overview.js'
import { RequestDialog } from './request-dialog.js'
import { Requests } from './requests.js'
import { Routes } from './routes.js'
import { CurrentQuery } from './table.js'
import { useApi } from './use-api.js'

function Page(): VNode {
  const params = useAddress()
  const [paused, setPaused] = useState(false)
  const { answer, query = '', problem } = useApi('picture', pick(params, FILTERS), paused)
  const { state, picture: data } = answer ?? {}
  const request = pick(params, ['request', 'line'])
  const names = visible(state?.names.join(', ') ?? '')
  useEffect(() => {
    document.title = names ? `${names} · splittime` : 'splittime'
  }, [names])

  return (
    <>
      <header class="top">
        <h1>splittime</h1>
        <p class="names">{names}</p>
        {data?.evictions.recordsUntil !== undefined && (
          <a class="faint wide" href="#let-go">
            Old detail was let go
          </a>
        )}
        <ReadingStatus state={state} newest={data?.log.newest} paused={paused} lost={problem?.kind === 'lost'} />
        {(paused || state?.reading === 'following' || state?.reading === 'loading') && (
          <button type="button" onClick={() => setPaused(!paused)}>
            {paused ? 'Resume' : 'Pause'}
          </button>
        )}
      </header>
      <Filters params={params} log={data?.log} />
      <Alert problem={problem} failure={state?.failure} />
      {state && data && (
        <main>
          {data.log.records === 0 && !data.log.explained ? (
            <Empty state={state} />
          ) : (
            <CurrentQuery.Provider value={query}>
              <Overview data={data} />
              <Fixes data={data} />
              <Routes routes={data.report.routes} sort={params.get('sort') || '-time'} />
              <Requests data={data} />
            </CurrentQuery.Provider>
          )}
          <footer>
            {visible(state.notes.join(' '))} Times are in {Intl.DateTimeFormat().resolvedOptions().timeZone}.
          </footer>
          <EvictionNotice data={data} />
        </main>
      )}
      {request && <RequestDialog query={request} paused={paused} />}
    </>
  )
}

// The server has put the token in a cookie, and it must not travel on in a shared link.
if (new URLSearchParams(location.search).has('token')) go({ token: undefined }, 'replaceState')
render(<Page />, document.getElementById('app') as HTMLElement)
