import { defineConfig } from 'vitest/config'

// Tests import 'splittime' as a user does, so they run against the build, which Node loads untransformed.
const shared = { server: { deps: { external: [/\/dist\//] } } }
const unit = { ...shared, testTimeout: 60_000, hookTimeout: 30_000 }

// These leave nothing behind in their process, so they share one, which saves starting it and importing for each file.
const TIDY = ['chain', 'grafana', 'load', 'tools', 'wire'].map(folder => `test/${folder}/**/*.test.ts`)

export default defineConfig({
  test: {
    maxWorkers: '100%',
    globalSetup: 'test/support/setup.ts',
    projects: [
      { test: { ...unit, name: 'unit', include: ['test/**/*.test.ts'], exclude: ['test/stack/**', ...TIDY] } },
      { test: { ...unit, name: 'unit-shared', include: TIDY, isolate: false } },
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
