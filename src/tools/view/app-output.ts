import type { Entry } from '../logs/entry.js'
import { LineView } from '../logs/print/lines.js'
import { printableJson } from '../terminal/json.js'
import { Output, widthOf } from '../terminal/output.js'
import { coloursFor } from '../terminal/text.js'

/**
 * Passes a piped app's own lines on to standard output, so that `npm start | splittime view` does not hide a fatal
 * error. Request records are left to the page. A terminal gets the lines as `tail` prints them.
 */
export function appOutputWriter(): (entries: Entry[]) => Promise<void> {
  const output = new Output()
  const view = new LineView(coloursFor(process.stdout), false)
  return entries => {
    const own = entries.filter(entry => entry.kind === 'text' || entry.kind === 'message')
    if (process.stdout.isTTY) return output.write(view.format(own, widthOf(process.stdout)))
    return output.write(
      own
        .map(entry =>
          entry.kind === 'text' ? `${entry.text}\n`.repeat(entry.repeats ?? 1) : `${printableJson(entry.json)}\n`,
        )
        .join(''),
    )
  }
}
