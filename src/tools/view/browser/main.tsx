import './view.css'
import { render, type VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { countOf } from '../../numbers/format.js'
import { visible } from '../../page/markup.js'
import type { DashboardData } from '../dashboard-data.js'
import { go, pick, useAddress } from './address.js'
import { Changes } from './changes.js'
import { Panel } from './elements.js'
import { Errors } from './errors.js'
import { Filters, filterQuery } from './filters.js'
import { Fixes } from './fixes.js'
import { FlameGraph } from './flame-graph.js'
import { Groups } from './groups.js'
import { Alert, Empty, EvictionNotice, ReadingStatus } from './notices.js'
import { Overview } from './overview.js'
import { RequestDialog } from './request-dialog.js'
import { Requests } from './requests.js'
import { Routes, Streams } from './routes.js'
import { ServesSource } from './source-view.js'
import { CurrentQuery } from './table.js'
import { useApi } from './use-api.js'

function Dashboard({ data, params }: { data: DashboardData; params: URLSearchParams }): VNode {
  const { report, profile } = data
  const sort = params.get('sort') || '-time'
  return (
    <>
      <Overview data={data} />
      {report.groups && <Groups data={data} params={params} sort={sort} />}
      {report.changes.length > 0 && <Changes report={report} />}
      <Fixes data={data} />
      {profile.requests > 0 && (
        <Panel
          title="Flame graph"
          class="flame"
          aside={`wall time of ${countOf(profile.requests, 'slow request')}; a click on a frame zooms to it`}
        >
          <FlameGraph root={profile.root} />
        </Panel>
      )}
      <Routes routes={report.routes} sort={sort} />
      <Errors data={data} />
      <Requests data={data} />
      {report.streams.length > 0 && <Streams data={data} />}
    </>
  )
}

function Page(): VNode {
  const params = useAddress()
  const [paused, setPaused] = useState(false)
  const { answer, query = '', problem } = useApi('picture', filterQuery(params), paused)
  const { state, picture: data } = answer ?? {}
  const request = pick(params, ['request', 'line'])
  const names = visible(state?.names.join(', ') ?? '')
  useEffect(() => {
    document.title = names ? `${names} · splittime` : 'splittime'
  }, [names])

  return (
    <ServesSource.Provider value={state?.servesSource ?? false}>
      <header class="top">
        <h1>splittime</h1>
        <p class="names">{names}</p>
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
        <main
          class={state.reading === 'saved' || state.reading === 'ended' || params.has('route') ? 'compact' : undefined}
        >
          {data.log.records === 0 && !data.log.explained ? (
            <Empty state={state} />
          ) : (
            <CurrentQuery.Provider value={query}>
              <Dashboard data={data} params={params} />
            </CurrentQuery.Provider>
          )}
          <footer>
            {visible(state.notes.join(' '))} Times are in {Intl.DateTimeFormat().resolvedOptions().timeZone}.
          </footer>
          <EvictionNotice data={data} state={state} />
        </main>
      )}
      {request && <RequestDialog query={request} paused={paused} />}
    </ServesSource.Provider>
  )
}

// The server has put the token in a cookie, and it must not travel on in a shared link.
if (new URLSearchParams(location.search).has('token')) go({ token: undefined }, 'replaceState')
render(<Page />, document.getElementById('app') as HTMLElement)
