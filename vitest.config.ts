import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const shared = { testTimeout: 180_000, hookTimeout: 180_000 };

export default defineConfig({
  resolve: { alias: { "posterity/training": fileURLToPath(new URL("training/index.ts", import.meta.url)) } },
  test: {
    maxWorkers: 2,
    projects: [
      { extends: true, test: { ...shared, name: "quick", include: ["test/*.test.ts"] } },
      {
        extends: true,
        test: { name: "slow", include: ["test/slow/*.test.ts"], testTimeout: 600_000, hookTimeout: 600_000 },
      },
    ],
  },
});
