// Node's async resources: what each kind is in plain words, and which kinds run in libuv's thread pool.

export interface ResourceKind {
  description: string
  inThreadPool: boolean
}

const KINDS: [types: RegExp, description: string, inThreadPool: boolean][] = [
  [/^Timeout$/, 'a timer', false],
  [/^Immediate$/, 'the next turn of the event loop', false],
  [/^PROCESSWRAP$/, 'a child process', false],
  [/^WORKER$/, 'a worker thread', false],
  [/^(TCP|PIPE)CONNECTWRAP$/, 'a new connection', false],
  [/^QUERYWRAP$/, 'a DNS query', false],
  [/^FSREQ(CALLBACK|PROMISE)$/, 'file access', true],
  [/^GET(ADDR|NAME)INFOREQWRAP$/, 'a DNS look-up', true],
  [/^(PBKDF2|SCRYPT|ARGON2|HASH|DERIVEBITS)REQUEST$|^bcrypt|^argon2/, 'hashing', true],
  [/^(KEYPAIRGEN|KEYGEN|SIGN|VERIFY|CIPHER|RANDOMBYTES|RANDOMPRIME|CHECKPRIME)REQUEST$/, 'cryptography', true],
  [/^ZLIB$/, 'compression', true],
  [/^sharp$|^sqlite3\.|^napi_rs_async_work$|AsyncWorker$/, "an add-on's work", true],
]

const MAX_TYPES = 256
const known = new Map<string, ResourceKind | null>()

/** `type` is the one that async hooks give. */
export function kindOf(type: string): ResourceKind | null {
  let kind = known.get(type)
  if (kind === undefined) {
    const found = KINDS.find(([types]) => types.test(type))
    kind = found ? { description: found[1], inThreadPool: found[2] } : null
    if (known.size < MAX_TYPES) known.set(type, kind)
  }
  return kind
}

/** Synchronous crypto and zlib calls make the same resources as asynchronous ones, but never call back. */
export function isInThreadPool(type: string, resource: object): boolean {
  if (type === 'ZLIB') return Boolean((resource as { buffer?: unknown }).buffer)
  return !type.endsWith('REQUEST') || 'ondone' in resource
}
