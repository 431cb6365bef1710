import postgres from "postgres";
import { describe, expect, onTestFinished, test } from "vitest";
import { freshDatabase } from "../support/database.js";
import { tempProject } from "../support/project.js";
import { testClient } from "./programs/scenario.js";

describe("postgres.js", () =>
  testClient({
    guide: "postgres.js",
    folder: "node",
    command: [process.execPath, "postgres-js.mjs"],
    bare: { errors: ["0A000"], lasting: ["0A000"] },
  }));

describe("Drizzle", () => testClient({ guide: "Drizzle", folder: "node", command: [process.execPath, "drizzle.mjs"] }));

test.for([
  { hide: true, answer: "0A000" },
  { hide: false, answer: "ok" },
])("with hide: $hide, a prepared `select *` of postgres.js gives $answer past the switch", async ({ hide, answer }) => {
  const db = await freshDatabase("create table users (id integer primary key, nickname text)");
  const changes = [{ op: "dropColumn", table: "users", column: "nickname", hide }];
  const bellows = tempProject(db, { "1_drop": { changes } }).bellows();
  const sql = postgres(db.url, { max: 1 });
  onTestFinished(() => sql.end());
  const read = () =>
    sql`select * from users where id = ${1}`.then(
      () => "ok",
      (error) => error.code,
    );

  await bellows.up();
  expect(await read()).toBe("ok");
  await bellows.approve("1_drop", "switch-reads");
  await bellows.up();
  expect([await read(), await read(), await read()]).toEqual([answer, answer, answer]);
  await bellows.up({ autoApprove: true });
  expect(await read()).toBe("ok");
});
