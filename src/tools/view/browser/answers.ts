// Where the page gets its content: from the server, again and again, or from the data of a saved page.
import { useEffect, useRef, useState } from 'preact/hooks'
import { pictureOf } from '../dashboard-data.js'
import { type RequestDetail, storyOf } from '../request-detail.js'
import type { Saved, Update } from '../source.js'

const POLL_MS = 400
const PATIENCE_MS = 10_000

interface Answers {
  picture: Update
  story: { version: string; story: RequestDetail }
}

export interface Trouble {
  kind: 'lost' | 'refused'
  message: string
}

const data = document.querySelector('script[type="application/json"]')?.textContent
const saved: Saved | undefined = data ? JSON.parse(data) : undefined

function answerSaved({ state, holdings }: Saved, kind: keyof Answers, params: URLSearchParams): Answers[typeof kind] {
  if (kind === 'story') return { version: '', story: storyOf(holdings, params) }
  return { version: '', state, picture: pictureOf(holdings, params) }
}

/** Resolves with nothing if nothing has changed since the version `seen`. */
async function ask(kind: keyof Answers, query: string, seen: string): Promise<{ answer?: unknown; trouble?: Trouble }> {
  try {
    if (saved) return { answer: answerSaved(saved, kind, new URLSearchParams(query)) }
    const response = await fetch(`api/${kind}?${query}&seen=${seen}`, { signal: AbortSignal.timeout(PATIENCE_MS) })
    if (response.status === 204) return {}
    if (response.ok) return { answer: await response.json() }
    return { trouble: { kind: response.status === 400 ? 'refused' : 'lost', message: await response.text() } }
  } catch (error) {
    if (saved) return { trouble: { kind: 'refused', message: (error as Error).message } }
    return { trouble: { kind: 'lost', message: 'Check that splittime view is still running, or start it again.' } }
  }
}

/** The latest answer. While paused, a new query is still answered, once. */
export function useAnswer<Kind extends keyof Answers>(kind: Kind, query: string, paused: boolean) {
  const [latest, setLatest] = useState<{ answer: Answers[Kind]; query: string }>()
  const [trouble, setTrouble] = useState<Trouble>()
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
        setTrouble(before => (before?.message === result.trouble?.message ? before : result.trouble))
        answered.current = result.trouble ? undefined : query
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

  return { ...latest, trouble }
}
