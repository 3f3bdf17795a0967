import { defineConfig } from 'vitest/config'

// Tests import 'splittime' as a user does, so they run against the build, which Node loads untransformed.
const shared = { server: { deps: { external: [/\/dist\//] } } }

export default defineConfig({
  test: {
    maxWorkers: '100%',
    globalSetup: 'test/support/setup.ts',
    projects: [
      {
        test: {
          ...shared,
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/stack/**'],
          testTimeout: 60_000,
          hookTimeout: 30_000,
        },
      },
      {
        test: {
          ...shared,
          name: 'stack',
          include: ['test/stack/**/*.test.ts'],
          fileParallelism: false,
          testTimeout: 180_000,
          hookTimeout: 300_000,
        },
      },
    ],
  },
})
