// Everything that the reader chose is in the page's address, so that a view can be shared and Back works.
import type { AnchorHTMLAttributes } from 'preact'
import { useEffect, useState } from 'preact/hooks'

/** New values of parameters; `undefined` or '' removes one. */
export type ParamChanges = Record<string, string | string[] | undefined>

const CHANGED = 'addresschange'

function addressWith(changes: ParamChanges): string {
  const params = new URLSearchParams(location.search)
  for (const [name, value] of Object.entries(changes)) {
    if (typeof value === 'string' && value) params.set(name, value)
    else params.delete(name)
    if (Array.isArray(value)) for (const each of value) params.append(name, each)
  }
  // Slashes and colons are allowed in a query, and keep routes and times readable.
  return params.size > 0 ? `?${params.toString().replace(/%2F|%3A/g, decodeURIComponent)}` : location.pathname
}

export function go(changes: ParamChanges, how: 'pushState' | 'replaceState' = 'pushState'): void {
  const address = addressWith(changes)
  if (new URL(address, location.href).href === location.href) return
  history[how](null, '', address)
  dispatchEvent(new Event(CHANGED))
}

/** The attributes of a real link, which opens in a new tab like any other, and in this one without a reload. */
export function linkTo(changes: ParamChanges): Pick<AnchorHTMLAttributes, 'onClick'> & { href: string } {
  return {
    href: addressWith(changes),
    onClick(event) {
      if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return
      event.preventDefault()
      go(changes)
    },
  }
}

export const toRequest = (id: string | null | undefined, serial?: number): ParamChanges => ({
  request: id ?? undefined,
  line: serial?.toString(),
})

/** `?` and `*` are not methods: they stand for an unknown one, and for all. */
export const toRoute = ({ method, route }: { method: string; route: string }): ParamChanges => ({
  route,
  method: /^[?*]$/.test(method) ? undefined : method,
})

export function useAddress(): URLSearchParams {
  const [search, setSearch] = useState(location.search)
  useEffect(() => {
    const update = (): void => setSearch(location.search)
    for (const name of [CHANGED, 'popstate']) addEventListener(name, update)
    update()
  }, [])
  return new URLSearchParams(search)
}

/** Some of the parameters, as a query string. */
export const pick = (params: URLSearchParams, names: readonly string[]): string =>
  new URLSearchParams([...params].filter(([name, value]) => value !== '' && names.includes(name))).toString()
