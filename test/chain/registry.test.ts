import { expect, test } from 'vitest'
import { buildApp } from '../support/app.js'

test.each([
  [registry => registry.addInterceptor(class Auth {}), /must be an object, such as new MyInterceptor/],
  [registry => registry.addInterceptor({ prehandle() {} }), /interceptor1 has none of preHandle/],
  [registry => registry.addInterceptor({ preHandle: true }), /preHandle must be a function/],
  [registry => registry.addInterceptor({ stage: 'onSend', preHandle() {} }), /stage must be one of/],
  [registry => registry.addInterceptor({ preHandle() {} }).order('1'), /must be a finite number/],
  [registry => registry.addInterceptor({ preHandle() {} }).addPathPatterns(/a/), /must be a string/],
])('a bad registration fails at start-up (%#)', async (interceptors, message) => {
  await expect(buildApp({ interceptors })).rejects.toThrow(message)
})

test('an interceptor that comes too late is refused', async () => {
  let kept
  await buildApp({ interceptors: registry => (kept = registry) })
  expect(() => kept.addInterceptor({ preHandle: () => false })).toThrow(/already built/)
})
