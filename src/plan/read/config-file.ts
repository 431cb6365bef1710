import { readdirSync } from "node:fs";
import { resolve } from "node:path";
import { type Config, defineConfig, isPassword, type Password, type Settings } from "../../config.js";
import { MAX_TIMEOUT_MS, parseDuration } from "../../duration.js";
import { notifyOptions } from "../../notify-options.js";
import type { UserFile } from "./bad-file.js";
import { loadDotEnv } from "./dot-env.js";
import { readText } from "./text.js";

function namesIn(dir: string): string[] {
  try {
    return readdirSync(dir).sort();
  } catch {
    // As under `sudo -u`, in another user's home.
    return [];
  }
}

export function findConfigFile(cwd: string): string | undefined {
  const names = namesIn(cwd);
  const [name] = ["ts", "mts", "js", "mjs", "cjs"].flatMap((ending) =>
    names.filter((each) => each.toLowerCase() === `bellows.config.${ending}`),
  );
  return name && resolve(cwd, name);
}

async function readConfig(file: UserFile): Promise<Config> {
  // These take longer to import than `status` takes to run.
  const [{ z }, { runModule }, { validate }] = await Promise.all([
    import("zod"),
    import("./module.js"),
    import("./validate.js"),
  ]);
  const duration = z
    .string()
    .refine((text) => (parseDuration(text) ?? 0) >= 1, "expected a duration such as 100ms or 5m.")
    .refine((text) => (parseDuration(text) ?? 0) <= MAX_TIMEOUT_MS, "the most is 24d.");
  // The usual messages quote the value, which may be a secret here.
  const word = z.string("expected text.");
  const command = z.union([word, z.array(word)], "expected text, or a list of a program and its arguments.").optional();
  const notify = z.strictObject(
    { webhook: word.optional(), command, secret: word.optional(), timeout: duration.optional() },
    { error: ({ code }) => (code === "invalid_type" ? "expected an object such as { webhook, secret }." : undefined) },
  );
  const schema = z.strictObject({
    databaseUrl: z.string().min(1).optional(),
    password: z.custom<Password>(isPassword, "expected text, or a function that returns it.").optional(),
    plansDir: z.string().min(1).optional(),
    lockTimeout: duration.optional(),
    lockDeadline: duration.optional(),
    notify: notify.optional(),
  });
  return validate(file, schema, await runModule(file, await readText(file), { defineConfig }));
}

/** Adds `.env` to the environment, never overriding it, then reads the config file if there is one. */
export async function loadConfig(cwd: string = process.cwd()): Promise<Settings> {
  await loadDotEnv(resolve(cwd, ".env"));
  const path = findConfigFile(cwd);
  const config = path === undefined ? {} : await readConfig({ path, code: "invalid_config" });
  return {
    databaseUrl: process.env.DATABASE_URL || config.databaseUrl,
    password: config.password,
    plansDir: resolve(cwd, config.plansDir ?? "plans"),
    lockTimeoutMs: parseDuration(config.lockTimeout ?? ""),
    lockDeadlineMs: parseDuration(config.lockDeadline ?? ""),
    notify: notifyOptions(process.env, config.notify),
  };
}
