import { expect, test } from "vitest";
import { expectRefusal, ID, runScenario, start, USERS } from "./harness.js";

const POSTS = `create table posts (id int primary key, live boolean not null, edited date not null default '2020-01-01');
  insert into posts select g, g % 2 = 0 from generate_series(1, 200) g`;
const toDate = {
  op: "replaceColumns",
  table: "posts",
  add: [{ column: "since", type: "date", up: "case when live then edited end" }],
  remove: [{ column: "live", down: "since is not null" }],
};

test("a lossy mapping overwrites nothing that the new release wrote", () =>
  runScenario({
    setup: POSTS,
    changes: [toDate],
    direct: "alter table posts add since date; update posts set since = edited where live; alter table posts drop live",
    old: ["insert into posts (id, live) values (-1, true)", "update posts set live = not live where id = 100"],
    new: ["insert into posts (id) values (-1)", "update posts set since = '2001-01-01' where id = 100"],
    overlap: [
      ["insert into posts (id, live) values (0, true) returning since::text", [["2020-01-01"]]],
      [
        "insert into posts (id, since) values (0, '1999-01-01'), (-2, null) returning live, since::text",
        [
          [true, "1999-01-01"],
          [false, null],
        ],
      ],
      [
        "update posts set since = '1999-01-01' where id = 1; update posts set edited = now(), live = true where id = 1 returning since::text",
        [["1999-01-01"]],
      ],
      ["update posts set live = false where id = 2 returning since", [[null]]],
      ["update posts set since = null where id = 2 returning live", [[false]]],
    ],
  }));

test("a write made after the switch survives a rollback", async () => {
  const { db, bellows, pass } = await start({ setup: POSTS, changes: [toDate] });
  await bellows.up();
  await pass();
  await db.query("update posts set since = now() where id = 1; insert into posts (id, since) values (0, now())");
  await bellows.rollback({ id: ID, autoApprove: true });
  expect(await db.query("select live from posts where id <= 1")).toEqual([{ live: true }, { live: true }]);
});

test("two columns merge into a required one with a default", () =>
  runScenario({
    setup:
      "create table people (id int primary key, first text, last text); insert into people values (1, 'A', 'B'), (2, 'C', null)",
    changes: [
      {
        op: "replaceColumns",
        table: "people",
        add: [
          {
            column: "name",
            type: "varchar(9)",
            nullable: false,
            default: "'?'",
            up: "concat_ws(' ', first, people.last)",
          },
        ],
        remove: [
          { column: "first", down: "split_part(name, ' ', 1)" },
          { column: "last", down: "nullif(split_part(name, ' ', 2), '')" },
        ],
      },
    ],
    direct: `alter table people add name varchar(9) not null default '?'; update people set name = concat_ws(' ', first, last);
      alter table people drop first, drop last`,
    overlap: [
      ["update people set name = 'X Y Z' where id = 1 returning first, last, name", [["X", "Y", "X Y Z"]]],
      ["update people set last = 'D' where id = 2 returning name", [["C D"]]],
      ["update people set name = default where id = 2 returning first", [["?"]]],
      ["update people set last = 'much too long' where id = 2", "22001"],
    ],
    switched: [["insert into people (id) values (3) returning name", [["?"]]]],
  }));

test("until verify, a write that does not convert succeeds and is reported", async () => {
  const { db, bellows, status } = await start({
    setup: USERS,
    changes: [
      {
        op: "replaceColumns",
        table: "users",
        add: [{ column: "years", type: "int", up: "age::int" }],
        remove: [{ column: "age", down: "years::text" }],
      },
    ],
  });
  await bellows.up({ detach: true });
  await db.query("update users set age = 'old' where id = 7");
  await expect(bellows.up()).rejects.toMatchObject({ code: "bad_rows", message: expect.stringContaining("(id)=(7)") });
  await db.query("update users set age = 'older' where id = 7; update users set age = '70' where id = 7");
  await bellows.retry(ID);
  await bellows.up();
  expect((await status())?.gate).toBe("switch-reads");
  await expect(db.query("update users set age = 'old' where id = 7")).rejects.toMatchObject({ code: "22P02" });
});

test("refuses a `down` that reads a removed column", () =>
  expectRefusal({ setup: POSTS, changes: [{ ...toDate, remove: [{ column: "live", down: "live" }] }] }, /"live"/));
