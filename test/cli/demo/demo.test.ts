import { chmodSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { built, startNode } from "../../support/process.js";
import { until } from "../../support/until.js";

function startDemo(...args) {
  const dir = mkdtempSync(join(tmpdir(), "bellows-demo-"));
  chmodSync(dir, 0o755);
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  // The demo must ignore the settings of the user's real database.
  const env = { TMPDIR: dir, DATABASE_URL: "not a url", PGSSLMODE: "require" };
  const demo = startNode([built("cli/main.js"), "demo", ...args], { cwd: dir, env });
  return { demo, leftovers: () => readdirSync(dir) };
}

test("the demo survives a killed worker with no error and no lost write, and leaves nothing", async () => {
  const { demo, leftovers } = startDemo("--json");
  const { code, stdout, stderr } = await demo.ended;
  expect(code, stderr).toBe(0);
  const figures = JSON.parse(stdout);
  expect(figures).toMatchObject({ errors: 0, lostWrites: 0 });
  expect(figures.queries).toBeGreaterThan(100);
  const killedAt = Number(/SIGKILL at ([\d,]+) rows/.exec(stderr)?.[1]?.replace(",", ""));
  expect(killedAt).toBeGreaterThan(0);
  expect(killedAt).toBeLessThan(100_000);
  expect(leftovers()).toEqual([]);
});

test("a demo shows on its dashboard and, if interrupted, says so and leaves nothing", async () => {
  const { demo, leftovers } = startDemo("--ui");
  await until(() => demo.output.stdout.includes("$ bellows worker") || demo.exitCode !== null);
  const url = /http:\S+/.exec(demo.output.stdout)?.[0];
  await until(async () => (await (await fetch(`${url}api/board`)).json()).plans[0]?.work?.rowsTotal > 0);
  expect(leftovers()).not.toEqual([]);
  demo.kill("SIGINT");
  expect(await demo.ended).toMatchObject({ code: 3, stderr: expect.stringContaining("interrupted") });
  expect(leftovers()).toEqual([]);
});
