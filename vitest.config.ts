import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: ["test/support/global-setup.ts"],
    pool: "forks",
    // Tests mostly wait for PostgreSQL and for child processes, so three keep two cores busy.
    maxWorkers: 3,
    // Loading the source takes longer than many a test file, so each worker does it once.
    isolate: false,
    unstubEnvs: true,
    unstubGlobals: true,
    experimental: { fsModuleCache: true },
    // Many tests race real processes on a busy machine. The report still names each one that needed a second try.
    retry: process.env.CI ? 1 : 0,
    testTimeout: 120_000,
    hookTimeout: 60_000,
  },
});
