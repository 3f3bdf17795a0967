import { createContext, type VNode } from 'preact'
import { useContext, useEffect, useState } from 'preact/hooks'
import { visible } from '../../page/markup.js'
import type { SourceExcerpt } from '../api.js'
import { isAppFrame, parseFrame } from '../frame.js'

/** Whether the server gives out source lines. A saved page, and a server beyond loopback, do not. */
export const ServesSource = createContext(false)

const EDITOR_KEY = 'splittime-editor'
const byPath = (scheme: string) => (path: string, line: number) => {
  const segments = path.split(/[/\\]/).filter(Boolean).map(encodeURIComponent)
  // The colon of a Windows drive must stay as it is.
  return `${scheme}://file/${segments.join('/').replace(/^(\w)%3A/, '$1:')}:${line}`
}
const EDITORS = new Map([
  ['VS Code', byPath('vscode')],
  ['Cursor', byPath('cursor')],
  ['Zed', byPath('zed')],
  ['WebStorm', (path: string, line: number) => `webstorm://open?file=${encodeURIComponent(path)}&line=${line}`],
])

/** Browsers that block site data throw on any use of `localStorage`. The choice then lasts until the next reload. */
function withStorage<T>(use: (storage: Storage) => T): T | undefined {
  try {
    return use(localStorage)
  } catch {
    return undefined
  }
}

function EditorLink({ path, line }: SourceExcerpt): VNode {
  const [editor, setEditor] = useState(() => withStorage(storage => storage.getItem(EDITOR_KEY)) ?? 'VS Code')
  const choose = (name: string): void => {
    setEditor(name)
    withStorage(storage => storage.setItem(EDITOR_KEY, name))
  }
  return (
    <span class="editor">
      <a href={EDITORS.get(editor)?.(path, line)}>Open in editor</a>
      <select aria-label="Editor" value={editor} onChange={event => choose(event.currentTarget.value)}>
        {[...EDITORS.keys()].map(name => (
          <option key={name}>{name}</option>
        ))}
      </select>
    </span>
  )
}

/** Undefined while it loads, and null if the server has no such file. */
function useSource(where: string, isWanted: boolean): SourceExcerpt | null | undefined {
  const [loaded, setLoaded] = useState<{ where: string; excerpt: SourceExcerpt | null }>()
  useEffect(() => {
    if (!isWanted) return undefined
    const stop = new AbortController()
    fetch(`api/source?${new URLSearchParams({ where })}`, { signal: stop.signal })
      .then(async response => setLoaded({ where, excerpt: response.ok ? await response.json() : null }))
      // A lost connection has its own notice.
      .catch(() => {})
    return () => stop.abort()
  }, [where, isWanted])
  return loaded?.where === where ? loaded.excerpt : undefined
}

/** A frame, with the lines around it where the server has the file. `time` is when the code ran. */
export function SourceView({ where, time }: { where: string; time?: number | undefined }): VNode {
  const excerpt = useSource(where, useContext(ServesSource) && parseFrame(where) !== undefined)
  return (
    <div class="source">
      <p>
        <b class="code">{visible(where)}</b>
        {excerpt && <EditorLink {...excerpt} />}
      </p>
      {excerpt && (
        <ol start={excerpt.firstLine} aria-label="Source lines">
          {excerpt.lines.map((text, index) => (
            <li aria-current={excerpt.firstLine + index === excerpt.line ? 'location' : undefined}>
              <span class="faint">{excerpt.firstLine + index}</span>
              <pre>{visible(text.replaceAll('\t', '  '))}</pre>
            </li>
          ))}
        </ol>
      )}
      {excerpt && excerpt.modified > (time ?? Infinity) && (
        <p class="hint">This file was changed after the request, so the line may have moved.</p>
      )}
      {excerpt === null && isAppFrame(where) && (
        <p class="hint">To see the lines here, run splittime in the folder that has this file.</p>
      )}
    </div>
  )
}
