// Random (version 4) UUIDs, made in batches. `crypto.randomUUID` returns a tree of twenty strings, which must be
// flattened for the header. docs/performance.md has what this saves.
import { randomFillSync } from 'node:crypto'

const BATCH = 128
const HEX = Buffer.from('0123456789abcdef')
/** Where the two digits of each of the 16 bytes go. */
const PLACES = [0, 2, 4, 6, 9, 11, 14, 16, 19, 21, 24, 26, 28, 30, 32, 34]

const random = Buffer.alloc(16 * BATCH)
const text = Buffer.alloc(36, '-')
const spare: string[] = []

function refill(): void {
  randomFillSync(random)
  for (let from = 0; from < random.length; from += 16) {
    random.writeUInt8(((random[from + 6] as number) & 0x0f) | 0x40, from + 6) // the version
    random.writeUInt8(((random[from + 8] as number) & 0x3f) | 0x80, from + 8) // the variant
    for (let at = 0; at < 16; at++) {
      const byte = random[from + at] as number
      const place = PLACES[at] as number
      text[place] = HEX[byte >> 4] as number
      text[place + 1] = HEX[byte & 15] as number
    }
    spare.push(text.toString('latin1'))
  }
}

export function nextUuid(): string {
  if (spare.length === 0) refill()
  return spare.pop() as string
}
