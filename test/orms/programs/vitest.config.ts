import { defineConfig } from "vitest/config";
import base from "../../../vitest.config.js";

// Clients in other languages. `npm run test:orms:debian` and `npm run test:orms:ecto` install and run them.
export default defineConfig({ test: { ...base.test, include: ["test/orms/programs/*.check.ts"] } });
