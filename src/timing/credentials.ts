// Collects the secrets in a request's headers, query and parsed body, in case an error's message quotes one of them.
import { SECRET_FIELD } from '../record/quoted-values.js'
import type { Exchange } from '../wire/exchange.js'
import { decodePart } from '../wire/target.js'

/** Short names that mean a secret in a form or a query, though not in free text. */
const SECRET_INPUT = /^(?:pass|pwd|pw|pin|otp|totp|code|key|sig|signature|jwt|cvv|cvc|card[-_]?number)$/i
/** Masking shorter values would damage ordinary words and numbers. */
const MIN_LENGTH = 4
/** Short cookies are mostly settings, such as `theme=light`. */
const MIN_COOKIE_LENGTH = 12
const MAX_VALUES = 32
const MAX_BODY_FIELDS = 500

const isSecret = (name: string): boolean => SECRET_FIELD.test(name) || SECRET_INPUT.test(name)

/** Reads a property without calling a getter. */
const ownValue = (object: object, name: string): unknown => Object.getOwnPropertyDescriptor(object, name)?.value

/** Each value as it was sent, and as it would look inside JSON or a URL. */
export function credentialsOf({ req, url, handling }: Exchange): string[] {
  const body = ownValue(handling?.request ?? req, 'body') ?? ownValue(req, 'body')
  const values = [...inBody(body), ...inHeaders(req.headers), ...inQuery(url)]
    .filter(value => value.length >= MIN_LENGTH)
    .slice(0, MAX_VALUES)
  const forms = (value: string): string[] => [
    value,
    JSON.stringify(value).slice(1, -1),
    encodeURIComponent(value.toWellFormed()),
  ]
  return [...new Set(values.flatMap(forms))]
}

function inHeaders(headers: Record<string, unknown>): string[] {
  return Object.entries(headers).flatMap(([name, value]) => {
    if (typeof value !== 'string') return []
    // The scheme of `Bearer abc` is no secret.
    if (name !== 'cookie') return isSecret(name) ? value.replace(/^\w+ +/, '') : []
    const cookies = value.split(';').map(cookie => cookie.slice(cookie.indexOf('=') + 1).trim())
    return cookies.filter(cookie => cookie.length >= MIN_COOKIE_LENGTH).flatMap(cookie => [cookie, decodePart(cookie)])
  })
}

function inQuery(url: string): string[] {
  const parameters = new URLSearchParams(/\?.*/s.exec(url)?.[0])
  return [...parameters].flatMap(([name, value]) => (isSecret(name) ? value : []))
}

/** Breadth first, so that the top-level fields of a large body are always read. */
function inBody(body: unknown): string[] {
  const found: string[] = []
  const fields = [{ value: body, secret: false }]
  for (const { value, secret } of fields) {
    if (secret && (typeof value === 'string' || typeof value === 'number')) found.push(String(value))
    const room = MAX_BODY_FIELDS - fields.length
    if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value) || room === 0) continue
    const names = Array.isArray(value) ? Object.keys(value.slice(0, room)) : Object.keys(value).slice(0, room)
    for (const name of names) fields.push({ value: ownValue(value, name), secret: secret || isSecret(name) })
  }
  return found
}
