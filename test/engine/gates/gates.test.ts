import { expect, test } from "vitest";
import { columnsOf, eventsOf, RENAME, rename, setUp, statusOf } from "../fixtures.js";

test("a plan stops at each gate, and the audit trail says who let it through", async () => {
  const { db, bellows } = await setUp({ [RENAME]: rename() }, 50);
  await expect(bellows.approve("rename", "switch-reads")).rejects.toMatchObject({ code: "gate_closed" });
  expect((await bellows.up()).plans).toMatchObject([
    { state: "waiting", gate: "switch-reads", phase: "verify", next: `bellows approve ${RENAME} switch-reads` },
  ]);
  await expect(bellows.approve(RENAME, "contract")).rejects.toMatchObject({ code: "gate_closed" });
  await expect(bellows.approve(RENAME, "revert")).rejects.toMatchObject({ code: "wrong_state" });
  expect((await bellows.up()).plans[0]?.gate).toBe("switch-reads");

  await bellows.approve(RENAME, "switch-reads", { by: "release", ref: "v2", reason: "Deployed" });
  expect((await bellows.approve(RENAME, "switch-reads")).plans).toMatchObject([
    { state: "waiting", approved: true, next: `bellows up ${RENAME}` },
  ]);
  expect((await bellows.up()).plans).toMatchObject([{ gate: "contract", phase: "switch-reads", approved: false }]);
  await expect(bellows.approve(RENAME, "switch-reads")).rejects.toMatchObject({ code: "wrong_state" });
  await bellows.approve(RENAME, "contract");
  expect((await bellows.up()).plans).toMatchObject([{ state: "done", gate: null, next: null }]);
  expect(await columnsOf(db)).toEqual(["email", "full_name", "id"]);

  const { events } = await bellows.history("rename");
  expect(events.filter(({ event }) => event === "approved")).toMatchObject([
    { gate: "switch-reads", by: "release", ref: "v2", reason: "Deployed" },
    { gate: "contract", by: "tester", ref: null },
  ]);
  expect(events.map(({ from }) => from)).toEqual(["pending", ...events.slice(0, -1).map(({ to }) => to)]);
  expect(events.at(-1)).toMatchObject({ to: "done", at: expect.stringMatching(/^\d{4}-.*Z$/) });
});

test("auto-approve never stops at a gate, and says so", async () => {
  const { bellows } = await setUp({ [RENAME]: rename() });
  const states = new Set<string>();
  await bellows.up({ autoApprove: true, onProgress: ({ state }) => states.add(state) });
  expect([...states]).toEqual(["running", "done"]);
  const approvals = (await bellows.history()).events.filter(({ event }) => event === "approved");
  expect(approvals.map(({ reason }) => reason)).toEqual(Array(2).fill("Approved by --auto-approve"));
});

test("a paused plan keeps its approval and does not move", async () => {
  const { bellows } = await setUp({ [RENAME]: rename() });
  await expect(bellows.pause(RENAME)).rejects.toMatchObject({ code: "wrong_state" });
  await bellows.up();
  await bellows.approve(RENAME, "switch-reads");
  await bellows.pause(RENAME);
  await bellows.pause(RENAME);
  expect((await bellows.up({ autoApprove: true })).plans).toMatchObject([{ state: "paused", gate: null }]);
  await expect(bellows.up({ id: RENAME })).rejects.toMatchObject({ code: "plan_paused" });
  await expect(bellows.retry(RENAME)).rejects.toMatchObject({ code: "wrong_state" });
  expect((await bellows.resume(RENAME)).plans).toMatchObject([{ state: "waiting", approved: true }]);
  expect((await eventsOf(bellows, RENAME)).slice(-3)).toEqual(["approved", "paused", "resumed"]);
});

test("wait returns at its gate or beyond, and times out before it", async () => {
  const { bellows } = await setUp({ [RENAME]: rename() });
  await expect(bellows.wait(RENAME, { timeoutMs: 0 })).rejects.toMatchObject({ code: "wait_timeout" });
  const waiting = bellows.wait(RENAME, { gate: "switch-reads" });
  await bellows.up();
  expect((await waiting).plans[0]?.gate).toBe("switch-reads");
  await expect(bellows.wait(RENAME, { gate: "contract", timeoutMs: 20 })).rejects.toMatchObject({
    code: "wait_timeout",
  });
  const signal = AbortSignal.abort();
  await expect(bellows.wait(RENAME, { gate: "contract", signal })).rejects.toMatchObject({ code: "interrupted" });
  await bellows.up({ autoApprove: true });
  expect((await bellows.wait(RENAME, { gate: "switch-reads" })).plans[0]?.state).toBe("done");
});

test("a row that cannot be converted keeps the plan from its gate until it is mended", async () => {
  const changes = [{ op: "addColumn", table: "users", column: "number", type: "int", up: "substr(name, 6)::int" }];
  const { db, bellows } = await setUp({ [RENAME]: { changes } }, 20);
  await db.query("update users set name = 'user seven' where id = 7");
  await expect(bellows.up()).rejects.toMatchObject({ code: "bad_rows" });
  await expect(bellows.up()).rejects.toMatchObject({ code: "bad_rows" });
  await expect(bellows.wait(RENAME)).rejects.toMatchObject({ code: "bad_rows" });
  await db.query("update users set name = 'user 7' where id = 7");
  await bellows.retry(RENAME);
  await bellows.up();
  expect(await statusOf(bellows, RENAME)).toMatchObject({ gate: "switch-reads", error: null });
});

test("verify finds a row that is out of step, and leaves the plan where it is", async () => {
  const { db, bellows } = await setUp({ [RENAME]: rename() }, 30);
  await bellows.up();
  expect(await bellows.verify(RENAME)).toMatchObject({ ok: true, rowsChecked: 30 });
  await db.query("alter table users disable trigger user; update users set name = 'drifted' where id = 4");
  const report = await bellows.verify(RENAME);
  expect(report).toMatchObject({ ok: false, badRowCount: 1, badRows: [{ key: "(id)=(4)" }] });
  expect(report.problems).not.toEqual([]);
  expect((await statusOf(bellows, RENAME)).state).toBe("waiting");
});
