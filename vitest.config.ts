import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

/** Problem files import the package by name. They must get the copy that the tests use, and not the one in dist/. */
const ENTRIES = {
  posterity: "runtime/index-node.ts",
  "posterity/problem": "problem/index.ts",
  "posterity/training": "training/index.ts",
};
const SLOW = "test/**/*.slow.test.ts";

export default defineConfig({
  resolve: {
    alias: Object.entries(ENTRIES).map(([name, path]) => ({
      find: new RegExp(`^${name}$`),
      replacement: fileURLToPath(new URL(path, import.meta.url)),
    })),
  },
  test: {
    maxWorkers: 2,
    projects: [
      {
        extends: true,
        test: {
          name: "quick",
          include: ["test/**/*.test.ts"],
          exclude: [SLOW],
          // Files share a process, so that it loads and compiles the source once. None may leave a global changed.
          isolate: false,
          testTimeout: 180_000,
          hookTimeout: 180_000,
        },
      },
      { extends: true, test: { name: "slow", include: [SLOW], testTimeout: 600_000, hookTimeout: 600_000 } },
    ],
  },
});
