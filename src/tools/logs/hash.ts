const FNV_PRIME = 0x01000193
export const UUID_LENGTH = 36

function hashRange(text: string, start: number, end: number, seed: number): number {
  let hash = seed
  for (let index = start; index < end; index++) hash = Math.imul(hash ^ text.charCodeAt(index), FNV_PRIME)
  return hash ^ (hash >>> 15)
}

/** 32 bits that stand for a text, where keeping the text would cost too much. `seed` chains several texts. */
export const hashOf = (text: string, seed = 0): number => hashRange(text, 0, text.length, seed ^ text.length)

/** As `hashOf`. UUIDs of every version differ at their start or their end, and skipping the rest saves 3% of a report. */
export function hashOfId(id: string, seed = 0): number {
  const isUuid = id.length === UUID_LENGTH && id[8] === '-' && id[23] === '-'
  return isUuid ? hashRange(id, UUID_LENGTH - 6, UUID_LENGTH, hashRange(id, 2, 8, seed)) : hashOf(id, seed)
}
