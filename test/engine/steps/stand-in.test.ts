// Other migrations take the view that stands in for a table for the table itself.
import { expect, test } from "vitest";
import { expectSameAs, ID, probe, start } from "../../compiler/harness.js";

const TABLE = `create table t (id int primary key, a text default 'old', b int); insert into t values (1, 'x', 1);
  grant select, delete on t to reader; comment on column t.b is 'gone'`;

const CASES = {
  renameTable: {
    change: { op: "renameTable", table: "t", to: "u" },
    ddl: "alter table t rename to u",
    view: "u",
    column: "a",
  },
  alias: {
    change: { op: "renameColumn", table: "t", from: "a", to: "z", strategy: "alias" },
    ddl: "alter table t rename a to z",
    view: "t",
    column: "z",
  },
};
const kinds = Object.keys(CASES) as (keyof typeof CASES)[];

const edits = (name: string, column: string, kind: string) => `revoke delete on ${name} from reader;
  grant insert, update (${column}) on ${name} to reader; alter table ${name} alter ${column} set default '100%';
  comment on ${kind} ${name} is 'it''s %s'; comment on column ${name}.${column} is 'shown'; comment on column ${name}.b is null;
  create view mine with (security_barrier) as select id, ${column} as shown from ${name} where ${column} <> '';
  create view above as select * from mine`;

test.each(kinds.flatMap((kind) => ["finishes", "rolls back"].map((end) => [kind, end] as const)))(
  "what is done to the view of %s comes along when it %s",
  async (kind, end) => {
    const { change, ddl, view, column } = CASES[kind];
    const { db, bellows } = await start({ setup: TABLE, changes: [change] });
    await bellows.up();
    await db.query(edits(view, column, "view"));
    await (end === "finishes" ? bellows.up({ autoApprove: true }) : bellows.rollback({ id: ID }));
    await expectSameAs(db, `${TABLE}; ${edits("t", "a", "table")}; ${end === "finishes" ? ddl : ""}`);
  },
);

test("a new column and a grant of the table reach the view, and an edit of the view is kept", async () => {
  const { change, ddl } = CASES.renameTable;
  const { db, bellows } = await start({ setup: TABLE, changes: [change] });
  await bellows.up();
  const later = "alter table t add c int default 5; revoke delete on t from reader";
  await db.query(`${later}; grant insert on u to reader`);
  await bellows.up();
  const may =
    "select has_table_privilege('reader', 'u', 'delete'), has_table_privilege('reader', 't', 'insert') as adds";
  await probe(db, [
    ["select c from u", [[5]]],
    [may, [[false, true]]],
  ]);
  await bellows.up({ autoApprove: true });
  await expectSameAs(db, `${TABLE}; ${later}; grant insert on t to reader; ${ddl}`);
});

test("behind an alias, a new column reaches the view, and a default serves both names", async () => {
  const { db, bellows } = await start({ setup: TABLE, changes: [CASES.alias.change] });
  await bellows.up();
  const [hidden] = await db.query(
    "select indrelid::regclass::text as name from pg_index where indexrelid = 't_pkey'::regclass",
  );
  await db.query(`alter table ${hidden?.name} add c int default 5; alter table t alter z set default 'new'`);
  await bellows.up();
  await probe(db, [
    [
      "insert into t (id, a) values (2, 'given'), (3, default) returning z, c",
      [
        ["given", 5],
        ["new", 5],
      ],
    ],
  ]);
});

test.each(kinds)("what cannot leave the view of %s is named", async (kind) => {
  const { change, ddl, view } = CASES[kind];
  const { db, bellows } = await start({ setup: TABLE, changes: [change] });
  await bellows.up();
  await db.query(`create materialized view kept as select id from ${view}`);
  await expect(bellows.up({ autoApprove: true })).rejects.toMatchObject({
    code: "schema_drift",
    message: expect.stringMatching(/materialized view (public\.)?kept/),
  });
  await db.query("drop materialized view kept");
  await bellows.retry(ID);
  await bellows.up({ autoApprove: true });
  await expectSameAs(db, `${TABLE}; ${ddl}`);
});
