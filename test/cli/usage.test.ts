import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { tempFolder } from "../support/folder.js";
import { built, startNode } from "../support/process.js";

const run = (args, cwd = tempFolder()) => startNode([built("cli/main.js"), ...args], { cwd }).ended;

test("every command's help has an example", async () => {
  const names = [...(await run(["--help"])).stdout.matchAll(/^ {2}([a-z]+) /gm)].map(([, name]) => name);
  expect(names).toEqual(expect.arrayContaining(["demo", "up", "rollback"]));
  for (const name of names.filter((name) => name !== "help")) {
    expect(await run([name, "--help"])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining(`$ bellows ${name}`),
    });
  }
});

test.each([
  [[], /Name a command/],
  [["stauts"], /Did you mean status/],
  [["approve", "x"], /Missing required argument 'gate'/],
  [["approve", "x", "switch"], /switch-reads/],
  [["up", ""], /cannot be empty/],
  [["up", "a", "--to", "b"], /not both/],
  [["up", "--lock-timeout", "0ms"], /least is 1ms/],
  [["wait", "x", "--timeout", "30"], /with its unit/],
  [["worker", "--concurrency", "1.5"], /whole number/],
])("%j is bad usage", async (args, message) => {
  const { code, stdout, stderr } = await run(["--json", ...args]);
  expect(code).toBe(2);
  expect(JSON.parse(stdout)).toEqual({
    version: 1,
    error: { code: "bad_usage", message: expect.stringMatching(message), hint: expect.stringContaining("--help") },
  });
  expect(stderr).not.toMatch(/^\s+at /m);
});

test.each([
  [["status", "--databse-url=postgres://me:hun@ter2@127.0.0.1/db"], 2],
  [["status", "--database-url", "host=127.0.0.1 password=hunter2"], 2],
  [["status", "id", "postgres:///db?password=hunter2"], 2],
])("%j does not print the password", async (args, code) => {
  const result = await run(["--json", ...args]);
  expect(result.code).toBe(code);
  expect(result.stdout + result.stderr).not.toContain("ter2");
});

test("init and new need no database, and global options go on either side", async () => {
  const dir = tempFolder();
  expect(await run(["--plans-dir", "db", "init"], dir)).toMatchObject({ code: 0, stderr: "" });
  const { id } = JSON.parse((await run(["new", "split", "address", "--format", "yaml", "--json"], dir)).stdout);
  expect(id).toMatch(/^\d{14}_split_address$/);
  expect(readdirSync(join(dir, "db"))).toEqual([`${id}.yaml`]);
});
