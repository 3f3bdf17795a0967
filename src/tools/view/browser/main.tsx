import './view.css'
import { render, type VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { visible } from '../../page/markup.js'
import { FILTERS } from '../query.js'
import { go, pick, useAddress } from './address.js'
import { useAnswer } from './answers.js'
import { Filters } from './filters.js'
import { Fixes } from './fixes.js'
import { Alert, Empty, LetGo, Reading } from './notices.js'
import { Overview } from './overview.js'
import { Requests } from './requests.js'
import { Routes } from './routes.js'
import { StoryDialog } from './story.js'
import { Asked } from './table.js'

function Page(): VNode {
  const params = useAddress()
  const [paused, setPaused] = useState(false)
  const { answer, query = '', trouble } = useAnswer('picture', pick(params, FILTERS), paused)
  const { state, picture } = answer ?? {}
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
        {picture?.losses.recordsUntil !== undefined && (
          <a class="faint wide" href="#let-go">
            Old detail was let go
          </a>
        )}
        <Reading state={state} paused={paused} lost={trouble?.kind === 'lost'} />
        {(paused || state?.reading === 'following' || state?.reading === 'loading') && (
          <button type="button" onClick={() => setPaused(!paused)}>
            {paused ? 'Resume' : 'Pause'}
          </button>
        )}
      </header>
      <Filters params={params} log={picture?.log} />
      <Alert trouble={trouble} failure={state?.failure} />
      {state && picture && (
        <main>
          {picture.log.records === 0 && !picture.log.explained ? (
            <Empty state={state} />
          ) : (
            <Asked.Provider value={query}>
              <Overview picture={picture} />
              <Fixes picture={picture} />
              <Routes routes={picture.report.routes} sort={params.get('sort') || '-time'} />
              <Requests picture={picture} />
            </Asked.Provider>
          )}
          <footer>
            {visible(state.notes.join(' '))} Times are in {Intl.DateTimeFormat().resolvedOptions().timeZone}.
          </footer>
          <LetGo picture={picture} />
        </main>
      )}
      {request && <StoryDialog query={request} paused={paused} />}
    </>
  )
}

// The server has put the token in a cookie, and it must not travel on in a shared link.
if (new URLSearchParams(location.search).has('token')) go({ token: undefined }, 'replaceState')
render(<Page />, document.getElementById('app') as HTMLElement)
