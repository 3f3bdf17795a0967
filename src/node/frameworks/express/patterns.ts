// Express 4 keeps a mount's path only as the regular expression that it made of it. This reads the path back.

/** What Express 4 puts after a mount's path. */
const MOUNT_END = /\\\/\?\(\?=\\\/\|\$\)$/
/** What Express 4 generates for a parameter that has no custom pattern. */
const ANY_VALUE = /^(\[\^[\\/.]+\]|\(\?:\(\?!.*\)(\.|\[\^[\\/.]+\])\))\+\?$/
const TOKEN = /\\.|\[(?:\\.|[^\]\\])*\]|./gs
const CAPTURE = /^\((?!\?)|^\(\?<(?![=!])([^>]+)>/

/** A pattern's characters, escapes, classes and outermost groups. */
function piecesOf(source: string): string[] {
  const pieces: string[] = []
  let depth = 0
  for (const [token] of source.matchAll(TOKEN)) {
    pieces.push(depth === 0 ? token : pieces.pop() + token)
    if (token === '(') depth++
    else if (token === ')') depth--
  }
  return pieces
}

/** The patterns of an array of paths, which Express 4 has joined with `|`. */
export function branchesOf(source: string): string[] {
  const branches = ['']
  for (const piece of piecesOf(source)) branches.push(piece === '|' ? '' : branches.pop() + piece)
  return branches
}

export function isFromMountPath(source: string): boolean {
  return MOUNT_END.test(source)
}

/** Converts a pattern to a template, with each group as `:name`. Unnamed groups take their names from `names`. */
export function asTemplate(source: string, names: (string | number)[] = []): string {
  return patternToPath(source.replace(MOUNT_END, '').replace(/^\^|(\\\/\?)?\$$/g, ''), names)
}

function patternToPath(source: string, names: (string | number)[]): string {
  const parts = piecesOf(source).map(piece => {
    if (!piece.startsWith('(')) return piece.replace(/^\\([/.-])$/, '$1')
    const capture = CAPTURE.exec(piece)
    if (capture === null) {
      const before = names.length
      const inside = patternToPath(piece.slice(3, -1), names)
      if (!piece.startsWith('(?:')) return piece
      return names.length < before || inside.includes('/:') ? inside : `(${inside})`
    }
    const key = names.shift()
    const name = capture[1] ?? key
    const inside = piece.slice(capture[0].length, -1)
    const pattern = patternToPath(inside, names)
    if (typeof name !== 'string') return inside === '.*' ? '*' : `(${pattern})`
    return ANY_VALUE.test(inside) ? `:${name}` : `:${name}(${pattern})`
  })
  return parts.join('')
}
