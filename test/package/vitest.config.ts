import { defineConfig } from "vitest/config";
import base from "../../vitest.config.js";

// Apart from `npm test`, because it is slow and needs the registry.
export default defineConfig({ test: { ...base.test, include: ["test/package/*.check.ts"], testTimeout: 600_000 } });
