// The second half of `npm run build`: each page's browser code and styles, with their libraries, as main.js and main.css.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { build } from 'esbuild'

const ENTRIES = ['src/tools/page/browser/main.tsx', 'src/tools/view/browser/main.tsx']

/** The licence of each library in a bundle, as a comment, since every saved page is a copy of them. */
function licencesOf({ inputs }) {
  const folders = Object.keys(inputs).flatMap(path => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? [])
  const notices = [...new Set(folders)].map(folder => {
    const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
    const file = readdirSync(folder).find(each => /^licen[cs]e/i.test(each))
    const text = file ? readFileSync(join(folder, file), 'utf8').trim() : ''
    // A browser reads CR as LF, and the script would no longer match its hash.
    return `${name} ${version} (${license})\n${text.replaceAll('\r', '')}`
  })
  return `/*!\n${notices.join('\n\n')}\n*/\n`
}

for (const entry of ENTRIES) {
  const { outputFiles, metafile } = await build({
    entryPoints: [entry],
    outdir: join('dist', dirname(entry)),
    tsconfig: 'tsconfig.browser.json',
    bundle: true,
    minify: true,
    legalComments: 'none',
    metafile: true,
    write: false,
  })
  for (const { path, text } of outputFiles) {
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, path.endsWith('.js') ? licencesOf(metafile) + text : text)
  }
}
