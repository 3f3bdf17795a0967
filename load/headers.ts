import { UsageError } from '../src/tools/terminal/flags.js'

const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/
const COMPUTED = ['content-length', 'transfer-encoding']

/** Headers by lower-case name, refused if they could not be sent as they are. Errors never quote a value. */
export function checkedHeaders(entries: [string, string][], place: string): Record<string, string> {
  return Object.fromEntries(
    entries.map(([name, value]) => {
      if (!TOKEN.test(name))
        throw new UsageError(`${place}: a header's name is empty, or has a space or another invalid character`)
      if (COMPUTED.includes(name.toLowerCase()))
        throw new UsageError(`${place}: leave out ${name}; it is computed from the body`)
      if (/(?!\t)\p{Cc}/u.test(value.trim())) {
        throw new UsageError(`${place}: the value of ${name} has a line break or another control character`)
      }
      if (/\P{ASCII}/u.test(value.trim())) {
        throw new UsageError(
          `${place}: the value of ${name} has a character outside ASCII, perhaps a pasted no-break space. Retype or encode it`,
        )
      }
      return [name.toLowerCase(), value.trim()]
    }),
  )
}

export function parseHeaderFlags(flags: string[] = []): Record<string, string> {
  const entries = flags.map((flag): [string, string] => {
    const colon = flag.indexOf(':')
    if (colon < 0) throw new UsageError(`--header takes a name and a value, as in --header 'Accept: text/html'`)
    return [flag.slice(0, colon).trim(), flag.slice(colon + 1)]
  })
  return checkedHeaders(entries, '--header')
}
