export function isThenable<T>(value: T | PromiseLike<T>): value is PromiseLike<T> {
  return typeof value === 'object' && value !== null && typeof (value as PromiseLike<T>).then === 'function'
}

/** Calls back at once for a plain value, and later for a promise, so that synchronous callers get no promise. */
export function whenReady<T, R>(value: T | PromiseLike<T>, use: (value: T) => R): R | Promise<R> {
  return isThenable(value) ? Promise.resolve(value).then(use) : use(value)
}
