// Removes the data that parsers, validators, databases and HTTP clients quote in their error messages.
import { type SegmentRules, secretSegments } from './secret-segments.js'

/** The same text as pino's `redact` uses. */
export const REDACTED = '[Redacted]'

/** A field, header or query parameter with such a name holds a secret. */
export const SECRET_FIELD =
  /token|secret|passw(?:or)?d|passphrase|credential|authorization|api[-_]?key|private[-_]?key/i

/** In a stack, the message ends where the frames begin. */
const MESSAGE_END = String.raw`\n +at |$`

/**
 * Matches the value between two patterns. A value may hold quotes and line breaks itself, so if `after` is missing, the
 * rest of the message counts as the value.
 */
const between = (before: RegExp, after?: RegExp): RegExp =>
  new RegExp(`(${before.source}).*?(?=${after ? `${after.source}|` : ''}${MESSAGE_END})`, 'gs')

/** In each pattern, the first group is kept and the rest of the match is the value. */
const QUOTED_VALUES = [
  // JSON.parse. The start of an HTML page is kept: it is no secret, and it explains the error.
  /(Unexpected token )'.{1,2}', (?!"<(?:!doctype|html)).{0,60}?(?= is not valid JSON)/gis,
  /(^|: )"(?!undefined"|\[object Object\]"|<(?:!doctype|html))[^\n]{0,60}?"(?= is not valid JSON)/gi,
  // PostgreSQL
  between(/(?:invalid input (?:syntax|value) for [\w ."]{1,80}|out of range|malformed \w+ literal|in tsquery): (?=")/),
  between(/\bvalue (?="[^\n]{0,200}" is out of range)/, / is out of range/),
  between(/at or near (?="[^"]{0,3}'|"\d)/),
  between(/Key \([^\n]{1,200}?\)=/, / (?:already exists|is not present|is still referenced|conflicts with)/),
  between(/invalid value (?="[^\n]{0,200}" for ")/, / for "/),
  between(/Failing row contains /),
  // MySQL and MariaDB
  between(/Duplicate entry /, / for key '/),
  between(/[Ii]ncorrect [\w ]{1,20} value: /, / for (?:column|function) /),
  between(/syntax to use near /, / at line \d/),
  // MongoDB and Mongoose, SQL Server, Redis, Drizzle
  between(/dup key: /),
  between(/failed for value /, / at path /),
  between(/Path `[^`]{1,100}` (?=\(`)/, / is (?:shorter|longer|invalid)/),
  between(/(?:duplicate key value is|Truncated value:) /),
  between(/with args beginning with: /),
  between(/\nparams: /),
  // Zod 3, Joi, Yup, GraphQL, and Node's own checks of arguments
  /("received": )"[^\n]*"(?=,\s+"code": "invalid_(?:enum_value|literal)")/g,
  /(Invalid enum value\. Expected [^\n]{1,500}?, received )'[^\n]*'/g,
  between(/" with value /, / (?:fails to match|matches) the /),
  between(/but the final value was: /),
  between(/got invalid value /, / at "[\w.[\]]+"; |; (?:Field|Expected) /),
  between(/Received type (?:string|number|bigint) /),
  // Credentials in any text
  /(\b(?:Bearer|Basic) )(?=[a-z]*[A-Z\d._~+/-][\w.~+/-]*[A-Z\d=])[\w.~+/=-]{8,}/g,
  /()(?<![\w-])eyJ[\w-]{8,}\.[\w-]{2,}\.[\w-]*/g,
  new RegExp(
    String.raw`((?:${SECRET_FIELD.source})\w{0,20}(?:\\?["']? ?[:=] ?(?=\\?["'])|=))(?:"(?:\\.|[^"\\\n])*"?|'[^'\n]*'?|\\"[^"\n]*"?|[^\s&;,]+)`,
    'gi',
  ),
  // E-mail addresses, but not a package's version or a file in a stack frame
  /(^|[^\w.+%/\\@-])[\w.+%-]{1,64}@(?:[a-z\d-]{1,63}\.){1,8}[a-z]{2,24}(?![\w/\\@-]|[:.]\w)/gi,
]

/** Knex puts the statement before the driver's message, and with MySQL and SQLite the statement has its values. */
const STATEMENT =
  /(?<=^|Error: )(?:select (?:distinct )?(?:[^a-z]|\w+(?:[(,.]| from))|(?:insert|replace|merge) (?:\w+ ){0,2}into|update \S+ set|delete from|with \S+ as).* - /is
const SQL_LITERAL = /'(?:\\.|''|[^'\\])*(?:'|$)|(?<![\w$`"])\d[\d.]*/gs

/** A URL's scheme, and what follows it up to a space or the next URL. */
const URL_IN_TEXT = /:\/\/(?<=([a-z]{0,20}):\/\/)((?:(?!["',<>][a-z+]{1,20}:\/\/)\S)+)/gi
const HOST_AND_PORT = /^[\w.-]+:\d{1,5}(["',/?#])/

const URL_PATH_RULES: SegmentRules = { isSecretName: () => true, isFixedPair: () => false, hidesRandomText: true }

/** Where the credentials at the start of a URL end. A password may hold `/`, `?`, `#` or `@` without encoding. */
function credentialsLength(rest: string, isWeb: boolean): number {
  const afterPort = HOST_AND_PORT.exec(rest)?.[1]
  // `host:8080/@scope/name` is a port and a path. In a database's URL, it is more likely a user and a password.
  const hasPort = afterPort !== undefined && (isWeb || `"',`.includes(afterPort))
  const hasPassword = !hasPort && /^[^/?#:[]*:/.test(rest)
  return (hasPassword ? rest : (rest.split(/[/?#]/, 1)[0] as string)).lastIndexOf('@') + 1
}

function cleanUrls(text: string): string {
  return text.replace(URL_IN_TEXT, (whole, scheme: string, rest: string) => {
    if (scheme.toLowerCase() === 'file') return whole
    const isWeb = /^(?:http|ws)s?$/i.test(scheme)
    const bare = rest.slice(credentialsLength(rest, isWeb))
    const [url, address = ''] = /^([^?#'"<>]*)(?:[?#][^'"<>]*)?/.exec(bare) as RegExpExecArray
    const segments = address.split('/')
    const secrets = isWeb ? secretSegments(['', ...segments.slice(1)], URL_PATH_RULES) : []
    for (const at of secrets) segments[at] = REDACTED
    return `://${segments.join('/')}${bare.slice(url.length)}`
  })
}

export function hideQuotedValues(text: string): string {
  let clean = cleanUrls(text)
  const frames = clean.search(/\n +at |$/)
  clean = clean.slice(0, frames).replace(STATEMENT, sql => sql.replace(SQL_LITERAL, '?')) + clean.slice(frames)
  for (const pattern of QUOTED_VALUES) clean = clean.replace(pattern, `$1${REDACTED}`)
  return clean
}
