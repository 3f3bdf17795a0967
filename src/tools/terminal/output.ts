/**
 * Standard output for a streaming command. Waits for a slow reader, and stops quietly when a pipe closes (`| head`).
 */
export class Output {
  #failure: NodeJS.ErrnoException | undefined
  readonly #onClosed: () => void

  /** `onClosed` is called when nothing more can be written. */
  constructor(onClosed: () => void = () => {}) {
    this.#onClosed = onClosed
    // Each write's callback handles errors. Without a listener they would also be thrown.
    process.stdout.on('error', () => {})
  }

  get closed(): boolean {
    return this.#failure !== undefined
  }

  /** Resolves once the text is written. Rejects on errors other than a closed pipe, such as a full disk. */
  async write(text: string): Promise<void> {
    if (this.#failure || text === '') return
    const failure = await new Promise<NodeJS.ErrnoException | null | undefined>(done =>
      process.stdout.write(text, done),
    )
    if (!failure || this.#failure) return
    this.#failure = failure
    this.#onClosed()
    // A closed pipe is EPIPE, or ECONNRESET on a socket pair from a parent process, or EOF on Windows.
    if (!['EPIPE', 'ECONNRESET', 'EOF'].includes(failure.code ?? '')) {
      throw new Error(`cannot write to standard output: ${failure.message}`)
    }
  }
}

/** The terminal's width, or infinity for a pipe or file, where nothing should be cut. */
export function widthOf(stream: NodeJS.WriteStream): number {
  return stream.isTTY ? stream.columns || 80 : Infinity
}
