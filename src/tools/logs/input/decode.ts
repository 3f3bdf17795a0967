import { pipeline } from 'node:stream'
import { StringDecoder } from 'node:string_decoder'
import { createGunzip } from 'node:zlib'

type Bytes = AsyncGenerator<Buffer>

const SIGNATURE_BYTES = 4
const GZIP = '1f8b'
const UNREAD_FORMATS = [
  { signature: '28b52ffd', format: 'zstd', tool: 'zstd -dc' },
  { signature: 'fd377a58', format: 'xz', tool: 'xz -dc' },
  { signature: '425a6839', format: 'bzip2', tool: 'bzip2 -dc' },
  { signature: '504b0304', format: 'zip', tool: 'unzip -p' },
  { signature: 'fffe0000', format: 'UTF-32', tool: 'iconv -f UTF-32 -t UTF-8' },
]

/** The first bytes in hexadecimal, and the whole stream again. */
async function peek(bytes: Bytes): Promise<[string, Bytes]> {
  let head: Buffer = Buffer.alloc(0)
  while (head.length < SIGNATURE_BYTES) {
    const next = await bytes.next()
    if (next.done) break
    head = Buffer.concat([head, next.value])
  }
  async function* whole(): Bytes {
    yield head
    yield* bytes
  }
  return [head.toString('hex', 0, SIGNATURE_BYTES), whole()]
}

/** Copies each chunk, as the source may reuse its buffer while zlib reads ahead. */
async function* copies(bytes: Bytes): Bytes {
  for await (const chunk of bytes) yield Buffer.from(chunk)
}

async function* gunzip(bytes: Bytes, name: string, signal: AbortSignal): Bytes {
  try {
    yield* pipeline(copies(bytes), createGunzip({ chunkSize: 64 * 1024 }), () => {})
  } catch (error) {
    if (signal.aborted) return
    const { code, message } = error as NodeJS.ErrnoException
    if (!code?.startsWith('Z_')) throw error
    throw new Error(`${name} is a damaged gzip file (${message}). To read what is left, pipe it through gzip -dc`)
  }
}

/** Detects UTF-16 by its byte-order mark or, failing that, by the zero bytes of its first two ASCII characters. */
function utf16Order(signature: string): string | undefined {
  if (/^(fffe|((?!00)..00){2})/.test(signature)) return 'utf-16le'
  return /^(feff|(00(?!00)..){2})/.test(signature) ? 'utf-16be' : undefined
}

/** Text from bytes that may be gzipped, in UTF-8 or UTF-16. The content decides, never the file's name. */
export async function* decode(input: Bytes, name: string, signal: AbortSignal): AsyncGenerator<string> {
  let [signature, bytes] = await peek(input)
  if (signature.startsWith(GZIP)) [signature, bytes] = await peek(gunzip(bytes, name, signal))
  const unread = UNREAD_FORMATS.find(format => format.signature === signature)
  if (unread) throw new Error(`${name} is a ${unread.format} file. Pipe it through ${unread.tool} first.`)

  const utf16 = utf16Order(signature)
  if (utf16) {
    const decoder = new TextDecoder(utf16)
    for await (const chunk of bytes) yield decoder.decode(chunk, { stream: true })
    yield decoder.decode()
  } else {
    const decoder = new StringDecoder('utf8')
    for await (const chunk of bytes) yield decoder.write(chunk)
    yield decoder.end()
  }
}
