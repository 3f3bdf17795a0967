import { expect, test } from 'vitest'
import { buildApp } from '../support/app.js'

test("a plugin's root route has one label, for HEAD too", async () => {
  const { app, records } = await buildApp()
  app.register(async users => users.get('/', () => 'ok'), { prefix: '/users' })
  for (const method of ['GET', 'HEAD']) for (const url of ['/users', '/users/']) await app.inject({ method, url })
  expect(records.map(record => record.route)).toEqual(['/users', '/users', '/users', '/users'])
})
