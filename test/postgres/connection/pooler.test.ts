import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { describe, expect, test } from "vitest";
import { expectSameAs, ID, start, USERS } from "../../compiler/harness.js";
import { ask, PGBOUNCER, pgbouncer } from "../../support/pgbouncer.js";
import { tempProject } from "../../support/project.js";

const RENAME = { op: "renameColumn", table: "users", from: "name", to: "full_name" };
const ADD = { changes: [{ op: "addColumn", table: "users", column: "nickname", type: "text" }] };
const RESIDUE = `select pg_backend_pid()::text as name, '' as setting
  union all select name, setting from pg_settings where source = 'session' and name <> 'application_name'
  union all select 'application_name', current_setting('application_name')
  union all select locktype, mode from pg_locks where locktype = 'advisory' and pid = pg_backend_pid()
  union all select relname, 'temporary' from pg_class where relpersistence = 't'`;
const REFUSED = { code: "pooled_connection", exitCode: 2 };

describe.skipIf(!PGBOUNCER)("PgBouncer", () => {
  test("an application in transaction mode loses no write and sees no error during a whole plan", async () => {
    const changes = [RENAME, { op: "changeColumnType", table: "users", column: "age", type: "integer" }];
    const { db, bellows, status, pass } = await start({ setup: USERS, changes });
    const url = await pgbouncer(db, "pool_mode = transaction", "default_pool_size = 2", "server_round_robin = 1");
    const acknowledged = new Map<number, string>();
    const errors: string[] = [];
    let ids = 1000;
    function release(column: string, row: number) {
      let running = true;
      const loop = (async () => {
        const client = new pg.Client(url);
        await client.connect();
        do {
          const id = ids++;
          await client.query(`insert into users (id, ${column}, age) values ($1, $2, '7')`, [id, `new ${id}`]);
          await client.query(`update users set ${column} = $2 where id = $1`, [row, `edit ${id}`]);
          acknowledged.set(id, `new ${id}`).set(row, `edit ${id}`);
          await sleep(5);
        } while (running);
        await client.end();
      })().catch((error) => errors.push(error.message));
      return () => {
        running = false;
        return loop;
      };
    }
    const old = [release("name", 1), release("name", 2)];
    await bellows.up();
    const next = [release("full_name", 3), release("full_name", 4)];
    await sleep(200);
    await Promise.all(old.map((stop) => stop()));
    await pass();
    await pass();
    await Promise.all(next.map((stop) => stop()));
    expect([errors, (await status())?.state]).toEqual([[], "done"]);
    const rows = await db.query("select id, full_name from users where id <= 4 or id >= 1000");
    expect(new Map(rows.map((row) => [row.id, row.full_name]))).toEqual(acknowledged);
  });

  test("in transaction mode Bellows reads, refuses the rest, and leaves nothing in the pool", async () => {
    const { db, bellows: direct, project } = await start({ setup: USERS, changes: [RENAME] });
    await db.query(`alter database ${db.name} set datestyle = 'German'`);
    const url = await pgbouncer(db, "pool_mode = transaction", "default_pool_size = 1");
    const pooled = project.bellows({ databaseUrl: url });
    const before = await ask(url, RESIDUE);
    await expect(pooled.up()).rejects.toMatchObject(REFUSED);
    expect(await db.query("select from pg_namespace where nspname ~ '^bellows'")).toEqual([]);
    expect(await pooled.plan()).toEqual(await direct.plan());

    await direct.up();
    project.writePlan("20260102000000_add", ADD);
    const history = await direct.history();
    for (const move of [
      () => pooled.up(),
      () => pooled.approve(ID, "switch-reads"),
      () => pooled.rollback({ id: ID }),
      () => pooled.pause(ID),
      () => pooled.preDeploy(),
      () => pooled.postDeploy(),
      () => pooled.startWorker(),
    ])
      await expect(move(), String(move)).rejects.toMatchObject(REFUSED);
    expect(await pooled.history()).toEqual(history);
    expect(await pooled.status("add")).toEqual(await direct.status("add"));
    expect(await pooled.check()).toEqual(await direct.check());
    expect(await pooled.verify(ID)).toMatchObject({ ok: true });
    expect(await pooled.wait(ID, { gate: "switch-reads" })).toEqual(await direct.status(ID));

    const [status, up] = await Promise.all(["status", "up"].map((each) => project.run(each, "--database-url", url)));
    expect(status).toMatchObject({ code: 0, stdout: expect.stringContaining("switch-reads") });
    expect(up).toMatchObject({ code: 2, stderr: expect.stringContaining("needs a direct connection") });
    expect(await ask(url, RESIDUE)).toEqual(before);
  });

  test("statement mode is refused by name, even for reading", async () => {
    const { db } = await start({ setup: USERS, changes: [RENAME] });
    const pooled = tempProject({ url: await pgbouncer(db, "pool_mode = statement") }, { [ID]: ADD }).bellows();
    await expect(pooled.status()).rejects.toMatchObject(REFUSED);
    await expect(pooled.up()).rejects.toMatchObject(REFUSED);
  });

  test("session mode runs a whole plan", async () => {
    const { db, project } = await start({ setup: USERS, changes: [RENAME] });
    await project.bellows({ databaseUrl: await pgbouncer(db, "pool_mode = session") }).up({ autoApprove: true });
    await expectSameAs(db, `${USERS}; alter table users rename name to full_name`);
  });
});
