import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runAs } from "../../../src/postgres/embedded/account.js";
import { tempFolder } from "../../support/folder.js";

test.each([
  [0, "done"],
  [1, "\nthe reason"],
])("a program that exits %i is not awaited beyond that, though its child holds its pipes", async (code, outcome) => {
  // As pg_ctl does on Windows.
  const dir = tempFolder();
  const script = `sleep 600 & echo $! > pid; echo the reason >&2; exit ${code}`;
  const result = await runAs({}, dir, "sh", ["-c", script]).then(() => "done", String);
  process.kill(Number(readFileSync(join(dir, "pid"), "utf8")));
  expect(result).toContain(outcome);
});
