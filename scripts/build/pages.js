// Bundles each page's browser code and styles, with their libraries, as main.js and main.css.
import { dirname, join } from 'node:path'
import { build } from 'esbuild'
import { licencesOf } from './licences.js'

const ENTRIES = ['src/tools/page/browser/main.tsx', 'src/tools/view/browser/main.tsx']

async function bundlePage(entry) {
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
  // The licences go inside the script, because every saved page is a copy of the libraries.
  const licences = `/*!\n${licencesOf(metafile)}\n*/\n`
  return outputFiles.map(({ path, text }) => ({ path, text: path.endsWith('.js') ? licences + text : text }))
}

export async function bundlePages() {
  return (await Promise.all(ENTRIES.map(bundlePage))).flat()
}
