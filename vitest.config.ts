import { defineConfig } from 'vitest/config'

// Tests import 'splittime' as a user does, so they run against the build, which Node loads untransformed.
const shared = { server: { deps: { external: [/\/dist\//] } } }
const setupFiles = process.env.SPLITTIME_COVERAGE ? ['test/support/coverage.ts'] : []
const unit = { ...shared, setupFiles, testTimeout: 60_000, hookTimeout: 30_000 }

// Tests in these folders leave no global state behind, so they share one process. That saves start-up time.
const SHARED_PROCESS = ['chain', 'grafana', 'load', 'tools', 'wire'].map(folder => `test/${folder}/**/*.test.ts`)

export default defineConfig({
  test: {
    maxWorkers: '100%',
    globalSetup: 'test/support/setup.ts',
    projects: [
      {
        test: { ...unit, name: 'unit', include: ['test/**/*.test.ts'], exclude: ['test/stack/**', ...SHARED_PROCESS] },
      },
      { test: { ...unit, name: 'unit-shared', include: SHARED_PROCESS, isolate: false } },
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
