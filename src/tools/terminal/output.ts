/** Standard output for a command that streams: it waits for a slow reader, and takes `| head` calmly. */
export class Output {
  #failure: NodeJS.ErrnoException | undefined
  readonly #onClosed: () => void

  /** `onClosed` is called when nothing more can be written. */
  constructor(onClosed: () => void = () => {}) {
    this.#onClosed = onClosed
    // Failures are taken from each write's callback; without a listener they would also be thrown.
    process.stdout.on('error', () => {})
  }

  get closed(): boolean {
    return this.#failure !== undefined
  }

  /** Resolves once the text is handed over. Rejects on a real failure, such as a full disk. */
  async write(text: string): Promise<void> {
    if (this.#failure || text === '') return
    const failure = await new Promise<NodeJS.ErrnoException | null | undefined>(done =>
      process.stdout.write(text, done),
    )
    if (!failure || this.#failure) return
    this.#failure = failure
    this.#onClosed()
    // ECONNRESET is how a parent's socket pair says it, and EOF how Windows does.
    if (!['EPIPE', 'ECONNRESET', 'EOF'].includes(failure.code ?? '')) {
      throw new Error(`cannot write to standard output: ${failure.message}`)
    }
  }
}

/** The terminal's width, or infinity for a pipe or file, where nothing should be cut. */
export function widthOf(stream: NodeJS.WriteStream): number {
  return stream.isTTY ? stream.columns || 80 : Infinity
}
