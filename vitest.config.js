import { defineConfig } from 'vitest/config'

// The time limits only end a test that hangs. No test measures speed with them.
function suite(name, include, timeout, exclude = []) {
  const poll = { timeout: timeout / 2, interval: 25 }
  return {
    test: { name, include: [include], exclude, testTimeout: timeout, hookTimeout: timeout, expect: { poll } },
  }
}

export default defineConfig({
  test: {
    // Most tests wait on other processes, so more files than cores can run at once.
    maxWorkers: 3,
    projects: [
      suite('unit', 'test/**/*.unit.test.ts', 60_000),
      suite('main', 'test/**/*.test.ts', 60_000, [
        '**/*.unit.test.ts',
        'test/{install,real-clients,browser,compat,week}/**',
      ]),
      suite('install', 'test/install/*.test.ts', 600_000),
      suite('clients', 'test/real-clients/*.test.ts', 180_000),
      suite('browser', 'test/browser/*.test.ts', 180_000),
      suite('week', 'test/week/*.test.ts', 2_400_000, ['**/*.unit.test.ts']),
      suite('compat', 'test/compat/*.test.ts', 120_000),
    ],
  },
})
