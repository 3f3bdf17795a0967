import { expect, test } from 'vitest'
import { buildApp } from '../support/app.js'

test("an error's text loses the request's credentials, and keeps its other data", async () => {
  const { app, record, texts } = await buildApp()
  app.post('/login', ({ body, headers, query }) => {
    const { password, devices, name } = body
    const quoted = [password, JSON.stringify(password), encodeURIComponent(password), devices[0].otp, query.code]
    const sent = [headers.authorization.slice(6), headers['x-api-key'], headers.cookie]
    throw new Error([name, query.page, ...quoted, ...sent].join(' '))
  })
  await app.inject({
    method: 'POST',
    url: '/login?code=sesame1&page=second',
    headers: { authorization: 'Token sesame2', 'x-api-key': 'sesame3', cookie: 'theme=light; sid=sesame4sesame4' },
    body: { name: 'annie', password: 'open "sesame"', devices: [{ otp: 493021 }] },
  })
  expect((await record()).err.message.replaceAll('[Redacted]', '*')).toBe(
    'annie second * "*" * * * * * theme=light; sid=*',
  )
  expect(texts.join()).not.toContain('sesame')
})
