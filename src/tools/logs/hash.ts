const FNV_PRIME = 0x01000193

/** 32 bits that stand for a text, where keeping the text would cost too much. `seed` chains several texts. */
export function hashOf(text: string, seed = 0): number {
  let hash = seed ^ text.length
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), FNV_PRIME)
  return hash ^ (hash >>> 15)
}
