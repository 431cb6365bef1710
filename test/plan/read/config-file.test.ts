import { join } from "node:path";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { loadConfig } from "../../../src/plan/read/config-file.js";
import { tempFolder } from "../../support/folder.js";

const config = (fields) => ({
  "bellows.config.ts": `import { defineConfig } from "pg-bellows"; export default defineConfig(${fields});`,
});

beforeEach(() => void vi.stubEnv("DATABASE_URL", undefined));
afterEach(() => void vi.unstubAllEnvs());

test("without any file, plans are in ./plans", async () => {
  const dir = tempFolder({ ".env/pyvenv.cfg": "" });
  expect(await loadConfig(dir)).toEqual({ plansDir: join(dir, "plans") });
});

test("the config file gives defaults", async () => {
  const dir = tempFolder(
    config('{ databaseUrl: "postgres:///a", plansDir: "db", lockTimeout: "50ms", lockDeadline: "2m" }'),
  );
  expect(await loadConfig(dir)).toEqual({
    databaseUrl: "postgres:///a",
    plansDir: join(dir, "db"),
    lockTimeoutMs: 50,
    lockDeadlineMs: 120_000,
  });
});

test(".env comes before the config file, and the environment before both", async () => {
  const dotEnv = Buffer.from('\ufeffDATABASE_URL="postgres:///file"\r\n', "utf16le");
  const dir = tempFolder({ ".env": dotEnv, ...config('{ databaseUrl: "postgres:///config" }') });
  expect((await loadConfig(dir)).databaseUrl).toBe("postgres:///file");
  vi.stubEnv("DATABASE_URL", "postgres:///environment");
  expect((await loadConfig(dir)).databaseUrl).toBe("postgres:///environment");
});

test.each([
  ['{ planDir: "db" }', /bellows\.config\.ts: unknown key "planDir". Did you mean "plansDir"/],
  ['{ lockTimeout: "0ms" }', /lockTimeout: expected a duration/],
])("the config %s is refused", async (fields, message) => {
  await expect(loadConfig(tempFolder(config(fields)))).rejects.toMatchObject({
    code: "invalid_config",
    message: expect.stringMatching(message),
  });
});
