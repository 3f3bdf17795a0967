// A fake PostgreSQL server, so that the real pg driver can be measured with no database to install. It knows just
// enough of the wire protocol to log a client in and to answer the queries of graphql-app.ts with fixed rows.
import { once } from 'node:events'
import { type AddressInfo, createServer, type Socket } from 'node:net'
import { CALLS } from './contenders.js'

type FakeRow = Record<string, string | number>

const TYPE_IDS = { int4: 23, text: 25 }

/** One query reads the student and one the enrolments. Each enrolment then needs a query for its course. */
const ENROLMENTS = CALLS - 2

const TABLES: Record<string, FakeRow[]> = {
  students: [{ id: 42, name: 'Ada Lovelace', email: 'ada@example.com', year: 2 }],
  enrolments: Array.from({ length: ENROLMENTS }, (_, id) => ({ id, student_id: 42, course_id: id, grade: 70 + id })),
  courses: [{ id: 1, title: 'Linear algebra', summary: 'Vectors, matrices and linear maps, with proofs.', credits: 5 }],
}

function integer(bytes: 2 | 4, value: number): Buffer {
  const buffer = Buffer.alloc(bytes)
  buffer.writeIntBE(value, 0, bytes)
  return buffer
}

function message(type: string, ...parts: (Buffer | string)[]): Buffer {
  const body = Buffer.concat(parts.map(part => Buffer.from(part)))
  return Buffer.concat([Buffer.from(type), integer(4, body.length + 4), body])
}

const READY = message('Z', 'I')
const LOGGED_IN = Buffer.concat([message('R', integer(4, 0)), READY])

/** ParseComplete, BindComplete, RowDescription, a DataRow for each row, CommandComplete and ReadyForQuery. */
function encodeResult(rows: FakeRow[]): Buffer {
  const columns = Object.entries(rows[0] ?? {})
  const descriptions = columns.flatMap(([name, value]) => {
    const typeId = typeof value === 'number' ? TYPE_IDS.int4 : TYPE_IDS.text
    // The zeros around the type are the column's table, number, size, modifier and format. pg needs none of them.
    return [`${name}\0`, Buffer.alloc(6), integer(4, typeId), Buffer.alloc(8)]
  })
  const cellsOf = (row: FakeRow): (Buffer | string)[] =>
    Object.values(row).flatMap(value => [integer(4, String(value).length), String(value)])
  return Buffer.concat([
    message('1'),
    message('2'),
    message('T', integer(2, columns.length), ...descriptions),
    ...rows.map(row => message('D', integer(2, columns.length), ...cellsOf(row))),
    message('C', `SELECT ${rows.length}\0`),
    READY,
  ])
}

function serve(socket: Socket, results: Map<string, Buffer>): void {
  let unread = Buffer.alloc(0)
  let table = ''
  // The start-up message is the only one with no type byte before its length.
  let typeBytes = 0
  socket.on('error', () => socket.destroy())
  socket.on('data', (chunk: Buffer) => {
    unread = Buffer.concat([unread, chunk])
    while (unread.length >= typeBytes + 4) {
      const end = typeBytes + unread.readInt32BE(typeBytes)
      if (unread.length < end) return
      const type = unread.toString('latin1', 0, typeBytes)
      if (type === '') socket.write(LOGGED_IN)
      else if (type === 'P') table = /from "(\w+)"/.exec(unread.toString('latin1', 0, end))?.[1] ?? ''
      else if (type === 'S') socket.write(results.get(table) ?? READY)
      unread = unread.subarray(end)
      typeBytes = 1
    }
  })
}

export async function startFakePostgres(): Promise<{ port: number; close(): void }> {
  const results = new Map(Object.entries(TABLES).map(([table, rows]) => [table, encodeResult(rows)]))
  const server = createServer({ noDelay: true }, socket => serve(socket, results))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return { port: (server.address() as AddressInfo).port, close: () => server.close() }
}
