// Who may read the page. Logs hold paths, errors and whatever the application wrote.
import { createHash, randomBytes, timingSafeEqual } from 'node:crypto'
import type { IncomingMessage, ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'

export interface Refusal {
  status: number
  message: string
}

export interface Access {
  /** The address to open, with the token if one is needed. */
  url: string
  /** Whether only this machine can reach the page. */
  isLoopback: boolean
  check(request: IncomingMessage, params: URLSearchParams, response: ServerResponse): Refusal | undefined
}

const isLoopback = (address: string): boolean => /^(?:::1|(?:::ffff:)?127(?:\.\d+){3})$/.test(address)
const digest = (text: string): Buffer => createHash('sha256').update(text).digest()
const bracketed = (host: string): string => (host.includes(':') ? `[${host}]` : host)

/** Checks the Host header against DNS rebinding: any site can point a name of its own at 127.0.0.1. */
function byHostName(url: string, given: string): Access {
  const names = new Set(['localhost', '127.0.0.1', '[::1]', bracketed(given).toLowerCase()])
  return {
    url,
    isLoopback: true,
    check({ headers }) {
      // Any port is allowed, so that an SSH tunnel works.
      if (names.has(headers.host?.replace(/:\d+$/, '').toLowerCase() ?? '')) return undefined
      return { status: 403, message: `This page answers only to ${url}. To serve it to other machines, use --host.` }
    },
  }
}

/** The token comes in the address once, and from then on in a cookie, so that it is not in the links that people share. */
function byToken(url: string, port: number): Access {
  const token = randomBytes(24).toString('base64url')
  // All ports of a host share its cookies, so the name holds the port.
  const cookie = `splittime-${port}=`
  const isToken = (text: string | null | undefined): boolean => timingSafeEqual(digest(text ?? ''), digest(token))
  return {
    url: `${url}?token=${token}`,
    isLoopback: false,
    check({ headers }, params, response) {
      if (isToken(params.get('token'))) {
        response.setHeader('set-cookie', `${cookie}${token}; Path=/; HttpOnly; SameSite=Lax`)
        return undefined
      }
      const sent = headers.cookie?.split(/; */).find(each => each.startsWith(cookie))
      if (isToken(sent?.slice(cookie.length))) return undefined
      return { status: 401, message: 'This page needs its token. Open the address that splittime view printed.' }
    },
  }
}

/** `given` is the host as the user named it. The address is the one that the server is listening on. */
export function accessTo(given: string, { address, port }: AddressInfo): Access {
  const isEverywhere = address === '0.0.0.0' || address === '::'
  const url = `http://${isEverywhere ? '127.0.0.1' : bracketed(given)}:${port}/`
  return isLoopback(address) ? byHostName(url, given) : byToken(url, port)
}
