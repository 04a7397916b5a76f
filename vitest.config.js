import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    maxWorkers: Math.max(2, availableParallelism() - 1),
    include: ["test/**/*.test.js"],
    globalSetup: "test/support/global-setup.js",
    testTimeout: 60_000,
  },
});
