// Other migrations land while a plan waits. It must end as the plain DDL would on the schema as it is by then.
import { expect, test } from "vitest";
import { expectSameAs, ID, probe, start } from "../../compiler/harness.js";

const BLOG = `create table users (id int primary key); insert into users values (1), (2);
  create table posts (id int primary key, user_id int constraint author references users on delete cascade,
    score int not null default 1 constraint cap check (score < 10), slot int, title text default 'new');
  create unique index posts_slot on posts (slot); grant select (title) on posts to reader;
  insert into posts values (1, 1, 1, 1, 'a'), (2, 2, 2, 2, 'b');
  create function noop() returns trigger language plpgsql as 'begin return null; end';
  create trigger on_title after update of title on posts for each row execute function noop()`;
const widen = (column: string) => ({ op: "changeColumnType", table: "posts", column, type: "bigint" });
const RENAME = { op: "renameColumn", table: "posts", from: "title", to: "heading" };
const WIDEN = ["user_id", "score", "slot"].map(widen);
const WIDENED = "alter table posts alter user_id type bigint, alter score type bigint, alter slot type bigint";
const RENAMED = "alter table posts rename title to heading";

const EDITS = `alter table posts drop constraint author, add constraint author foreign key (user_id) references users on delete restrict,
    drop constraint cap, add constraint cap check (score < 100), alter score drop not null, alter score set default 5, alter slot set not null;
  drop index posts_slot; create unique index posts_user on posts (user_id, score)`;

/** What a migration does to a column, under whichever name it knows. */
const onColumn = (name: string) => `alter table posts alter ${name} set default 'draft', alter ${name} set not null,
    add constraint named unique (${name}), add constraint short check (length(${name}) < 9);
  create index lowered on posts (lower(${name})); comment on column posts.${name} is 'shown';
  revoke select (${name}) on posts from reader; grant update (${name}) on posts to reader;
  create table links (post text constraint link references posts (${name}));
  create view titles as select ${name} as title from posts; create policy own on posts using (${name} <> '');
  drop trigger on_title on posts; create trigger later after update of ${name} on posts for each row execute function noop();
  create trigger if_set after update of ${name} on posts for each row when (new.${name} <> '') execute function noop()`;

test.each(["finishes", "rolls back"])("a type change follows edits at its gate, and %s", async (end) => {
  const { db, bellows, status } = await start({ setup: BLOG, changes: WIDEN });
  await bellows.up();
  expect((await status())?.drift).toEqual([]);
  await db.query(EDITS);
  expect((await status())?.drift).toEqual(
    expect.arrayContaining([
      "The index posts_slot was dropped or renamed.",
      "The constraint cap of posts was changed.",
    ]),
  );
  expect((await bellows.doctor()).findings).toContainEqual(
    expect.objectContaining({ check: "drift", level: "problem" }),
  );
  await bellows.up();
  expect(await status()).toMatchObject({ gate: "switch-reads", drift: [] });
  // The twins of what has gone refuse nothing.
  await probe(db, [["insert into posts (id, score, slot) values (3, 50, 1), (4, null, 1) returning id", [[3], [4]]]]);
  await (end === "finishes" ? bellows.up({ autoApprove: true }) : bellows.rollback({ id: ID }));
  await expectSameAs(db, `${BLOG}; ${EDITS}; ${end === "finishes" ? WIDENED : ""}`);
});

test("a rollback keeps what was edited after the switch", async () => {
  const { db, bellows, pass } = await start({ setup: BLOG, changes: [...WIDEN, RENAME] });
  await bellows.up();
  await pass();
  await db.query(`${EDITS}; ${onColumn("heading")}`);
  await bellows.rollback({ id: ID, autoApprove: true });
  await expectSameAs(db, `${BLOG}; ${EDITS}; ${onColumn("title")}`);
});

test.each([
  ["title", "finishes"],
  ["heading", "finishes"],
  ["heading", "rolls back"],
])("what is put on %s comes along when a rename %s", async (name, end) => {
  const { db, bellows } = await start({ setup: BLOG, changes: [RENAME] });
  await bellows.up();
  await db.query(onColumn(name));
  const old = "insert into posts (id, title) values (3, 'paid') returning title, heading";
  await probe(db, [[old, [["paid", "paid"]]]]);
  await bellows.up();
  await probe(db, [
    [old, [["paid", "paid"]]],
    ["insert into posts (id) values (3) returning title, heading", [["draft", "draft"]]],
  ]);
  await (end === "finishes" ? bellows.up({ autoApprove: true }) : bellows.rollback({ id: ID }));
  await expectSameAs(db, `${BLOG}; ${onColumn("title")}; ${end === "finishes" ? RENAMED : ""}`);
});

test("a default that is set on a derived column replaces no value of the old release", async () => {
  const add = [{ column: "cents", type: "int", up: "slot * 100" }];
  const changes = [
    { op: "replaceColumns", table: "posts", add, remove: [{ column: "slot", down: "cents / 100" }] },
    { op: "addColumn", table: "posts", column: "twice", type: "int", up: "score * 2" },
  ];
  const { db, bellows } = await start({ setup: BLOG, changes });
  await bellows.up();
  await db.query("alter table posts alter cents set default 500, alter twice set default 7");
  await probe(db, [["insert into posts (id, slot) values (3, 9) returning slot, cents", [[9, 900]]]]);
  await bellows.up();
  await probe(db, [["insert into posts (id, slot) values (3, 9) returning slot, cents, twice", [[9, 900, 2]]]]);
  await bellows.up({ autoApprove: true });
  await probe(db, [["insert into posts (id) values (3) returning cents, twice", [[500, 7]]]]);
});

test("a rollback builds an index again under the names that its other columns have by then", async () => {
  const setup = `${BLOG}; create index mixed on posts (title) where slot > 2`;
  const { db, bellows, pass } = await start({ setup, changes: [widen("slot")] });
  await bellows.up();
  await pass();
  await db.query(RENAMED);
  await bellows.rollback({ id: ID, autoApprove: true });
  await expectSameAs(db, `${setup}; ${RENAMED}`);
});

test("an edit that commits while the switch waits for its lock is followed too", async () => {
  const { db, bellows, pass } = await start({ setup: BLOG, changes: WIDEN });
  await bellows.up();
  const other = await db.connect();
  await other.query(`begin; ${EDITS}`);
  const switching = pass();
  const waiting = "select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'";
  await expect.poll(async () => (await db.admin(waiting)).length, { timeout: 30_000 }).toBeGreaterThan(0);
  await other.query("commit");
  await switching;
  await pass();
  await expectSameAs(db, `${BLOG}; ${EDITS}; ${WIDENED}`);
});

test("a label that is added meanwhile reaches the enum's successor", async () => {
  const setup =
    "create type mood as enum ('sad', 'ok'); create table t (id int primary key, m mood); insert into t values (1, 'ok')";
  const { db, bellows } = await start({
    setup,
    changes: [{ op: "renameEnumValue", name: "mood", from: "ok", to: "fine" }],
  });
  await bellows.up();
  await db.query("alter type mood add value 'meh' before 'ok'");
  await bellows.up();
  await db.query("insert into t values (2, 'meh')");
  await bellows.up({ autoApprove: true });
  await expectSameAs(
    db,
    "create type mood as enum ('sad', 'meh', 'fine'); create table t (id int primary key, m mood); insert into t values (1, 'fine'), (2, 'meh')",
  );
});

test.each([
  ["a view of both names", "create view everything as select * from posts", "drop view everything", /everything/],
  [
    "a materialized view",
    "create materialized view tops as select score from posts",
    "drop materialized view tops",
    /tops/,
  ],
])("%s stops the plan by name, until it is taken back", async (_, edit, repair, named) => {
  const { db, bellows, status } = await start({ setup: BLOG, changes: [RENAME, ...WIDEN] });
  await bellows.up();
  await db.query(edit);
  await bellows.up();
  expect((await status())?.drift.join()).toMatch(named);
  await expect(bellows.up({ autoApprove: true })).rejects.toMatchObject({
    code: "schema_drift",
    message: expect.stringMatching(named),
  });
  await db.query(repair);
  await bellows.retry(ID);
  await bellows.up({ autoApprove: true });
  await expectSameAs(db, `${BLOG}; ${RENAMED}; ${WIDENED}`);
});

test.each([
  ["its column", "alter table posts drop score cascade"],
  ["the other end of its key", "drop table users cascade"],
  ["its table", "drop table posts"],
])("a plan rolls back after someone has dropped %s", async (_, edit) => {
  const { db, bellows } = await start({ setup: BLOG, changes: [RENAME, ...WIDEN] });
  await bellows.up();
  await db.query(edit);
  await bellows.rollback({ id: ID });
  await expectSameAs(db, `${BLOG}; ${edit}`);
  expect((await bellows.doctor()).findings.filter(({ level }) => level === "problem")).toEqual([]);
});
