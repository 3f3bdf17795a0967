const FNV_PRIME = 0x01000193

/** 32 bits that stand for a text, where keeping the text would cost too much. */
export function hashOf(text: string): number {
  let hash = text.length
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), FNV_PRIME)
  return hash ^ (hash >>> 15)
}
