import { defineConfig } from "vitest/config";
import base from "../../vitest.config.js";

// Apart from `npm test`, because the ORMs are installed apart: `npm run test:orms` does both.
export default defineConfig({
  test: {
    ...base.test,
    include: ["test/orms/*.check.ts"],
    globalSetup: ["test/support/global-setup.ts", "test/orms/prisma/generate.ts"],
  },
});
