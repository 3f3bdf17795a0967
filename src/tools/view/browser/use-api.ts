// Where the page gets its content: by polling the server, or from the data of a saved page.
import { useEffect, useRef, useState } from 'preact/hooks'
import type { DetailUpdate, SavedPageData, Update } from '../api.js'
import { dashboardData } from '../dashboard-data.js'
import { requestDetail } from '../request-detail.js'

const POLL_MS = 400
const TIMEOUT_MS = 10_000

interface Answers {
  picture: Update
  story: DetailUpdate
}

export interface ApiProblem {
  kind: 'lost' | 'refused'
  message: string
}

const data = document.querySelector('script[type="application/json"]')?.textContent
const saved: SavedPageData | undefined = data ? JSON.parse(data) : undefined

function answerSaved(
  { state, snapshot }: SavedPageData,
  kind: keyof Answers,
  params: URLSearchParams,
): Answers[typeof kind] {
  if (kind === 'story') return { version: '', story: requestDetail(snapshot, params) }
  return { version: '', state, picture: dashboardData(snapshot, params) }
}

/** Resolves with nothing if nothing has changed since the version `seen`. */
async function ask(
  kind: keyof Answers,
  query: string,
  seen: string,
): Promise<{ answer?: unknown; problem?: ApiProblem }> {
  try {
    if (saved) return { answer: answerSaved(saved, kind, new URLSearchParams(query)) }
    const response = await fetch(`api/${kind}?${query}&seen=${seen}`, { signal: AbortSignal.timeout(TIMEOUT_MS) })
    if (response.status === 204) return {}
    if (response.ok) return { answer: await response.json() }
    return { problem: { kind: response.status === 400 ? 'refused' : 'lost', message: await response.text() } }
  } catch (error) {
    if (saved) return { problem: { kind: 'refused', message: (error as Error).message } }
    return { problem: { kind: 'lost', message: 'Check that splittime view is still running, or start it again.' } }
  }
}

/** The latest answer. While paused, a new query is still answered, once. */
export function useApi<Kind extends keyof Answers>(kind: Kind, query: string, paused: boolean) {
  const [latest, setLatest] = useState<{ answer: Answers[Kind]; query: string }>()
  const [problem, setProblem] = useState<ApiProblem>()
  const answered = useRef<string>(undefined)

  useEffect(() => {
    let isCurrent = true
    let timer: number | undefined
    let seen = ''
    const poll = async (): Promise<void> => {
      // A hidden tab asks for nothing more than its first answer.
      if (answered.current !== query || !(paused || document.hidden)) {
        const result = await ask(kind, query, seen)
        if (!isCurrent) return
        const answer = result.answer as Answers[Kind] | undefined
        setProblem(before => (before?.message === result.problem?.message ? before : result.problem))
        answered.current = result.problem ? undefined : query
        if (answer) setLatest({ answer, query })
        seen = answer?.version ?? seen
      }
      if (!saved) timer = window.setTimeout(poll, POLL_MS)
    }
    poll()
    return () => {
      isCurrent = false
      clearTimeout(timer)
    }
  }, [kind, query, paused])

  return { ...latest, problem }
}
