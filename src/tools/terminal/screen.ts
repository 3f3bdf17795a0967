// Switch to the alternate screen, hide the cursor, and turn off wrapping so that long lines cannot scroll the view.
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l'
const LEAVE = '\x1b[?7h\x1b[?25h\x1b[?1049l'
const FIRST_REDRAW_MS = 100
const REDRAW_MS = 1000

interface Screen {
  draw(width: number, height: number): string[]
  /** Called on `q` or Ctrl-C. If it is not given, standard input is not read. */
  onQuit?: () => void
}

/** Shows a full-screen view that is redrawn each second, like `top`. Returns the function that closes it. */
export function openScreen({ draw, onQuit }: Screen): () => void {
  const { stdin, stdout } = process
  const redraw = (): void => {
    const height = stdout.rows || 24
    const lines = draw(stdout.columns || 80, height).slice(0, height)
    stdout.write(`\x1b[H${lines.map(line => `\x1b[2K${line}`).join('\n')}${lines.length < height ? '\n\x1b[J' : ''}`)
  }
  // In raw mode, Ctrl-C arrives as a byte instead of a signal.
  const onKey = (keys: Buffer): void => {
    if (keys.includes('q') || keys.includes('\x03')) onQuit?.()
  }
  const restore = (): boolean => stdout.write(LEAVE)
  const keyboard = onQuit !== undefined && stdin.isTTY

  stdout.write(ENTER)
  process.once('exit', restore)
  stdout.on('resize', redraw)
  if (keyboard) stdin.setRawMode(true).on('data', onKey)
  const timers = [setTimeout(redraw, FIRST_REDRAW_MS), setInterval(redraw, REDRAW_MS)]
  return () => {
    timers.forEach(clearTimeout)
    if (keyboard) stdin.setRawMode(false).off('data', onKey).pause()
    stdout.off('resize', redraw)
    process.off('exit', restore)
    restore()
  }
}
