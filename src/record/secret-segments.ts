// Recognises secrets in a path from the path alone. This is what protects requests whose route is unknown, ends in a
// wildcard, or does not name its parameter as a secret.

/** Whatever follows such a segment is a secret: `/-/user/token/abc`. */
const SECRET_NAME = /(?:token|secret|password|key)s?$/i
/** A link that is sent to a user, or a session: `/reset/abc123`, or with an ID in between, `/reset/42/abc123xyz`. */
const LOGIN_STEP =
  /(?:^|[-_])(?:reset|recover|recovery|verify|verification|confirm|confirmation|activate|activation|invit(?:e|ation)s?|magic|unsubscribe|otp|sessions?)(?:[-_](?:password|e?mail|account|link|login|code))?$/i
/** Ordinary words that follow the segments above. */
const ACTION =
  /^(?:new|edit|create|update|change|delete|list|count|check|send|resend|request|accept|forgot|refresh|revoke|introspect|validate|complete|success|status|current|email|phone|callback|help)$/i
const SECRET_ASSIGNMENT = /(?:token|secret|password)=./i
const JSON_WEB_TOKEN = /(?<![\w-])eyJ[\w-]{8,}\.[\w-]{2,}\./
const LONG_HEX = /[a-f\d]{32}/i
const LONG_BASE64 = /[\w+=-]{20,}/
const MIN_LINK_TOKEN = 6

/** A cheap test that most paths fail. Those that do can hold no secret but a long random one. */
export const MAY_NAME_SECRET =
  /token|secret|password|key|reset|recover|verif|confirm|activat|invit|magic|unsubscribe|otp|session|eyJ|%/i

export interface SegmentRules {
  /** Whether a parameter of this name would be a secret. */
  isSecretName(name: string): boolean
  /** Whether some route has these two fixed segments next to each other, such as `token` and `exchange`. */
  isFixedPair(previous: string, segment: string): boolean
  /** Whether long random text counts as a secret anywhere. If a route has matched, it is more likely to be an ID. */
  hidesRandomText: boolean
}

/** The indexes of the secrets among a path's decoded segments. */
export function secretSegments(segments: string[], rules: SegmentRules): number[] {
  const found: number[] = []
  const namesSecret = (segment: string): boolean => SECRET_NAME.test(segment) && rules.isSecretName(segment)
  let previous = ''
  let inLoginStep = false
  for (const [at, segment] of segments.entries()) {
    if (segment === '') continue
    const isLong = segment.length >= MIN_LINK_TOKEN
    const isSuspect =
      namesSecret(previous) ||
      (isLong && (LOGIN_STEP.test(previous) || (inLoginStep && /\d|[a-z][A-Z]/.test(segment)))) ||
      SECRET_ASSIGNMENT.test(segment) ||
      JSON_WEB_TOKEN.test(segment) ||
      (rules.hidesRandomText && isRandomText(segment))
    const isKeyword =
      /^[a-z_-]+$/.test(segment) && (ACTION.test(segment) || namesSecret(segment) || LOGIN_STEP.test(segment))
    if (isSuspect && !isKeyword && !rules.isFixedPair(previous, segment)) found.push(at)
    inLoginStep ||= LOGIN_STEP.test(segment)
    previous = segment
  }
  return found
}

/** Not a UUID, a 24-digit database ID, a slug or a title. */
export function isRandomText(text: string): boolean {
  if (LONG_HEX.test(text)) return true
  const run = LONG_BASE64.exec(text)?.[0]
  // In a title, few capitals come directly after a small letter or a digit.
  return run !== undefined && /[a-z]/.test(run) && /\d/.test(run) && (run.match(/[a-z\d][A-Z]/g)?.length ?? 0) >= 2
}
