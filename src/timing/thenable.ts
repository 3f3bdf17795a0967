export function isThenable<T>(value: T | PromiseLike<T>): value is PromiseLike<T> {
  return typeof value === 'object' && value !== null && typeof (value as PromiseLike<T>).then === 'function'
}

/** Uses a value now if it is there, and when it arrives if it is promised: sync callers get no promise. */
export function whenReady<T, R>(value: T | PromiseLike<T>, use: (value: T) => R): R | Promise<R> {
  return isThenable(value) ? Promise.resolve(value).then(use) : use(value)
}
