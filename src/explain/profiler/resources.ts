// Node's async resources: what each kind is in plain words, and which kinds run in libuv's thread pool.

export interface ResourceKind {
  description: string
  inThreadPool: boolean
}

const TYPES: [types: string, description: string, inThreadPool: boolean][] = [
  ['Timeout', 'a timer', false],
  ['Immediate', 'the next turn of the event loop', false],
  ['PROCESSWRAP', 'a child process', false],
  ['WORKER', 'a worker thread', false],
  ['TCPCONNECTWRAP PIPECONNECTWRAP', 'a new connection', false],
  ['QUERYWRAP', 'a DNS query', false],
  ['FSREQCALLBACK FSREQPROMISE', 'file access', true],
  ['GETADDRINFOREQWRAP GETNAMEINFOREQWRAP', 'a DNS look-up', true],
  ['PBKDF2REQUEST SCRYPTREQUEST ARGON2REQUEST HASHREQUEST DERIVEBITSREQUEST bcrypt argon2', 'hashing', true],
  [
    'KEYPAIRGENREQUEST KEYGENREQUEST SIGNREQUEST CIPHERREQUEST RANDOMBYTESREQUEST RANDOMPRIMEREQUEST',
    'cryptography',
    true,
  ],
  ['ZLIB', 'compression', true],
  ['sharp', 'image processing', true],
  ['sqlite3', 'SQLite', true],
  ['napi_rs_async_work', "an add-on's work", true],
]

const KINDS = new Map<string, ResourceKind>(
  TYPES.flatMap(([types, description, inThreadPool]) =>
    types.split(' ').map(type => [type, { description, inThreadPool }]),
  ),
)

/**
 * `type` is the one that async hooks give. An add-on's looks like `bcrypt:EncryptAsyncWorker` or `sqlite3.Statement.All`.
 * This runs in the middle of the app's code, where a regular expression would reset `RegExp.$1`.
 */
export function kindOf(type: string): ResourceKind | undefined {
  const prefixEnd = Math.max(type.indexOf(':'), type.indexOf('.'))
  return KINDS.get(prefixEnd === -1 ? type : type.slice(0, prefixEnd))
}

/** Synchronous crypto and zlib calls make the same resources as asynchronous ones, but never call back. */
export function isInThreadPool(type: string, resource: object): boolean {
  if (type === 'ZLIB') return Boolean((resource as { buffer?: unknown }).buffer)
  return !type.endsWith('REQUEST') || 'ondone' in resource
}
