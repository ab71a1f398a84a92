import { defineConfig } from "vitest/config";

// Two groups: `npm test` runs "unit"; "runtimes" needs browsers and installs the packed tarball.
export default defineConfig({
  test: {
    testTimeout: 60_000,
    projects: [
      {
        extends: true,
        test: { name: "unit", include: ["test/**/*.test.js"], exclude: ["test/runtimes/**"] },
      },
      {
        extends: true,
        test: {
          name: "runtimes",
          include: ["test/runtimes/**/*.test.js"],
          globalSetup: "test/runtimes/support/setup.js",
          fileParallelism: false,
          sequence: { groupOrder: 1 },
          testTimeout: 300_000,
          hookTimeout: 120_000,
        },
      },
    ],
  },
});
