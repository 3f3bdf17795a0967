// Tells words from short random tokens, such as `kqzxbw`, by how common their pairs of letters are.

/**
 * Row: a letter. Column: the next letter, a to z, or the end of the word. A digit is 6 plus the base-2 logarithm of how
 * much more often that pair occurs in words than in random letters, limited to 0-9. It was counted over the 6,000 or so
 * words that occur at least six times in the type declarations of this project's development dependencies.
 */
const PAIR_SCORES = [
  '077613606148670618785533525', // a
  '835382207429427326757020526', // b
  '815280076076218126586000406', // c
  '632593318205236205636301309', // d
  '637855523226673538863536318', // e
  '703287009007228026556222607', // f
  '612082667016466017646110319', // g
  '830390208034538226465200508', // h
  '657666602026697525771604064', // i
  '733393336333337533957573336', // j
  '644593408004455430845030309', // k
  '734593318037217401666310707', // l
  '862490208233637803546100207', // m
  '737775836344356313785520308', // n
  '556634505256795608667564315', // o
  '833483267037318618676100307', // p
  '242422242227222224229222227', // q
  '835593407044557405765430508', // r
  '506283067044435622786131409', // s
  '715293268004317207755020608', // t
  '676574506007784708772202013', // u
  '823090308002026000342400007', // v
  '811481478144177317641141117', // w
  '647184147314415811481111518', // x
  '544354306005665702650040039', // y
  '822292227225227422225222566', // z
  '767776557346656737866552220', // start of a word
]
const NEUTRAL_SCORE = 6
const BOUNDARY = 26
/** Over 99% of English words reach this, and about a fifth of random strings of six letters. */
const MIN_SCORE = -5
/** Anything shorter could as well be an abbreviation. */
const MIN_JUDGED_LENGTH = 5
const ABBREVIATIONS = /^(?:xmlrpc|jsonrpc|mysql)$/i

function scoreOf(word: string): number {
  let score = 0
  let previous = BOUNDARY
  for (let at = 0; at <= word.length; at++) {
    const next = at === word.length ? BOUNDARY : (word.charCodeAt(at) | 0x20) - 0x61
    score += Number(PAIR_SCORES[previous]?.[next]) - NEUTRAL_SCORE
    previous = next
  }
  return score
}

/** The segment must be ASCII letters, in camelCase or joined by `-`, `_` or `.`. */
export function readsAsWords(segment: string): boolean {
  if (segment.length < MIN_JUDGED_LENGTH) return true
  return segment.split(/[-_.]/).every(run => {
    if (run.length < MIN_JUDGED_LENGTH || ABBREVIATIONS.test(run)) return true
    return run.split(/(?=[A-Z])/).reduce((sum, word) => sum + scoreOf(word), 0) >= MIN_SCORE
  })
}
