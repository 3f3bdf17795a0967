import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'

/** The name, version and licence text of each library in an esbuild bundle. */
export function licencesOf({ inputs }) {
  const folders = Object.keys(inputs).flatMap(path => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? [])
  const notices = [...new Set(folders)].map(folder => {
    const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
    const file = readdirSync(folder).find(each => /^licen[cs]e/i.test(each))
    const text = file ? readFileSync(join(folder, file), 'utf8').trim() : ''
    // A browser reads CR as LF, so a page's script would no longer match its hash.
    return `${name} ${version} (${license})\n${text.replaceAll('\r', '')}`
  })
  return notices.join('\n\n')
}
