import type { Subject } from './caller.js'

let lastSerial = 0

/** Names a request in another's record. Once the request is over it holds a copy, and so keeps nothing of it alive. */
export class RequestRef {
  /** Tells it from all others. A client can choose an ID. */
  readonly serial: number = ++lastSerial
  subject: Subject

  constructor(subject: Subject) {
    this.subject = subject
  }

  detach(): void {
    const { id, method, route } = this.subject
    this.subject = { id, method, route }
  }
}

export function nameOf({ subject: { method, route } }: RequestRef): string {
  return route === undefined ? 'another request' : `${method} ${route}`
}
