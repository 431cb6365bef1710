import { expect, test } from "vitest";
import { expectRefusal, ID, type Probe, runScenario, start, USERS } from "./harness.js";

const drop = (column, rest = {}) => ({ op: "dropColumn", table: "users", column, ...rest });

test("`down` fills a column that the new release omits, and leaves an explicit null", () =>
  runScenario({
    setup: `${USERS}; create index on users (email)`,
    changes: [drop("name", { down: "'user ' || id" }), drop("email", { down: "'none'" })],
    direct: "alter table users drop name, drop email",
    gates: ["switch-reads", "contract"],
    old: ["insert into users (id, name, email) values (-1, 'old', null)"],
    new: ["insert into users (id) values (-1)"],
    overlap: [
      ["insert into users (id) values (0) returning name, email", [["user 0", "none"]]],
      ["insert into users (id, name, email) values (0, 'a', null) returning name, email", [["a", null]]],
    ],
    switched: [["select name from users", "42703"]],
  }));

test("a required column without `down` becomes nullable meanwhile", () =>
  runScenario({
    setup: USERS,
    changes: [drop("name")],
    direct: "alter table users drop name",
    new: ["insert into users (id) values (-1)"],
  }));

test("with `hide: false` a column keeps its name, and the values that are written to it, until contract", () => {
  const probes: Probe[] = [
    ["insert into users (id) values (0) returning name, email", [["user 0", "none"]]],
    ["insert into users (id, name, email) values (0, 'a', null) returning name, email", [["a", null]]],
    ["update users set email = 'b' where id = 1 returning email, twice", [["b", 2]]],
  ];
  const hide = false;
  return runScenario({
    setup: `${USERS}; alter table users add twice int generated always as (id * 2) stored`,
    changes: [
      drop("name", { hide, down: "'user ' || id" }),
      drop("email", { hide, down: "'none'" }),
      drop("twice", { hide }),
    ],
    direct: "alter table users drop name, drop email, drop twice",
    gates: ["switch-reads", "contract"],
    new: ["insert into users (id) values (-1)"],
    overlap: probes,
    switched: probes,
  });
});

test("a column that was never hidden is archived with its last values, and comes back", async () => {
  const changes = [drop("email", { hide: false })];
  const { db, bellows, pass } = await start({ setup: USERS, changes, options: { archive: true } });
  await bellows.up();
  await pass();
  await db.query("update users set email = 'late' where id = 1");
  const before = await db.query("select id, email from users order by id");
  await pass();
  await expect(db.query("select email from users")).rejects.toMatchObject({ code: "42703" });
  await bellows.rollback({ id: ID, autoApprove: true });
  expect(await db.query("select id, email from users order by id")).toEqual(before);
});

test.each([
  ["a view", "create view mails as select email from users", /view mails/],
  ["a policy", "create policy own on users using (email = current_user)", /policy own/],
  ["a generated column", "alter table users add loud text generated always as (upper(email)) stored", /loud/],
  [
    "a foreign key",
    "create unique index on users (email); create table notes (mail text references users (email))",
    /notes_mail_fkey/,
  ],
  ["a function", "create function first() returns text begin atomic select email from users limit 1; end", /first\(\)/],
])("refuses to drop what %s depends on", (_, more, message) =>
  expectRefusal({ setup: `${USERS}; ${more}`, changes: [drop("email")] }, message),
);
