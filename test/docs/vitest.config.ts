import { defineConfig } from "vitest/config";
import base from "../../vitest.config.js";

// Apart from `npm test`, because it starts a process for every command in the docs.
export default defineConfig({ test: { ...base.test, include: ["test/docs/*.check.ts"], testTimeout: 600_000 } });
