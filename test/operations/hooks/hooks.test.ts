import { expect, test } from "vitest";
import { silentLogger } from "../../../src/logger.js";
import {
  add,
  columnsOf,
  eventsOf,
  holdOpen,
  RENAME,
  rename,
  setUp,
  statesOf,
  statusOf,
} from "../../engine/fixtures.js";
import { tempProject } from "../../support/project.js";
import { until } from "../../support/until.js";

/** The library, run from a checkout with these plans. */
const from = (db, plans, options = {}) => tempProject(db, plans).bellows(options);

const verdict = (bellows, options = {}) =>
  bellows.preDeploy(options).then(
    () => "ok",
    ({ code, message }) => (code === "database_error" ? message : code.replace("release_too_", "too ")),
  );

/** A plan with a checkout for each `app`, and one from before it. */
async function releases(plan, rows = 0) {
  const { db, bellows, warnings } = await setUp({ [RENAME]: plan }, rows);
  const [old, dual, next] = ["old", "dual-write", "new"].map((app) => from(db, { [RENAME]: { ...plan, app } }));
  const before = from(db, {});
  async function served() {
    const [absent, ...verdicts] = [await verdict(before), await verdict(old), await verdict(dual), await verdict(next)];
    expect(absent).toBe(verdicts[0]);
    return verdicts.join(", ");
  }
  return { db, bellows, warnings, before, old, dual, next, served, status: () => statusOf(bellows, RENAME) };
}

test("a rename serves the right releases on its way there, and through its undo", async () => {
  const { db, bellows, before, old, dual, next, served, status } = await releases(rename());
  await bellows.up();
  expect(await served()).toBe("ok, ok, ok");
  for (const checkout of [before, old, dual]) expect((await checkout.postDeploy()).approved).toEqual([]);

  await bellows.approve(RENAME, "switch-reads");
  expect([await verdict(before), await verdict(old)]).toEqual(["too old", "too old"]);
  expect(await status()).toMatchObject({ gate: "switch-reads", approved: true });
  await next.postDeploy();
  expect(await status()).toMatchObject({ gate: "contract", approved: false });
  expect(await served()).toBe("too old, too old, ok");

  await bellows.approve(RENAME, "contract");
  await next.postDeploy();
  expect(await columnsOf(db)).toEqual(["email", "full_name", "id"]);
  expect(await served()).toBe("too old, too old, ok");

  await bellows.rollback({ id: RENAME });
  expect(await served()).toBe("ok, ok, ok");
  expect((await next.postDeploy()).approved).toEqual([]);
  expect((await old.postDeploy()).approved).toEqual([{ id: RENAME, gate: "switch-reads" }]);
  expect(await served()).toBe("ok, too new, too new");

  await bellows.rollback({ id: RENAME, cancel: true });
  expect(await status()).toMatchObject({ gate: "revert" });
  expect((await old.postDeploy()).approved).toEqual([]);
  expect((await next.postDeploy()).approved).toEqual([{ id: RENAME, gate: "revert" }]);
  expect(await served()).toBe("too old, too old, ok");
});

test.each(["old", "before"])("a rollback ends once the checkout %s is rolled out", async (name) => {
  const { db, bellows, served, status, ...checkouts } = await releases(rename());
  await checkouts.next.postDeploy();
  await bellows.rollback({ id: RENAME });
  expect(await served()).toBe("ok, ok, ok");
  await checkouts.next.postDeploy();
  await checkouts.dual.postDeploy();
  expect(await status()).toMatchObject({ gate: "revert", approved: false });
  await checkouts[name].postDeploy();
  expect(await status()).toMatchObject({ state: "rolled-back" });
  expect(await columnsOf(db)).toEqual(["email", "id", "name"]);
  expect(await served()).toBe("ok, too new, too new");
  expect(await verdict(checkouts.next, { waitMs: 3_600_000 })).toBe("too new");
});

test("where the application writes both shapes, no release can be left out", async () => {
  const { bellows, old, dual, next, served, status } = await releases({ ...rename(), dualWrite: "app" }, 500);
  expect(await served()).toBe("ok, ok, too new");
  await expect(next.postDeploy()).rejects.toMatchObject({ hint: expect.stringContaining('app: "dual-write"') });
  expect((await dual.postDeploy()).approved).toEqual([{ id: RENAME, gate: "dual-write" }]);
  expect(await served()).toBe("too old, ok, too new");
  await bellows.rollback({ id: RENAME });
  expect(await status()).toMatchObject({ gate: "revert" });
  expect(await served()).toBe("ok, ok, too new");

  await old.postDeploy();
  await bellows.up({ id: RENAME });
  await dual.postDeploy();
  await bellows.up();
  expect(await served()).toBe("ok, ok, ok");
});

test("pre-deploy fills no row, and can wait for a worker", async () => {
  const { bellows, next, served, status } = await releases(rename(), 500);
  expect(await served()).toBe("ok, ok, too new");
  expect(await verdict(next, { waitMs: 50 })).toBe("too new");
  expect(await status()).toMatchObject({ state: "running", phase: "backfill", progress: { rowsDone: 0 } });
  await bellows.pause(RENAME);
  await expect(next.preDeploy()).rejects.toMatchObject({ exitCode: 3, hint: expect.stringContaining("resume") });
  const waiting = verdict(next, { waitMs: 100_000 });
  await bellows.resume(RENAME);
  await bellows.startWorker();
  expect(await waiting).toBe("ok");
});

test("a failed plan stops only the release that needs it", async () => {
  const { next, served } = await releases({ ...add("bio"), verify: { never: "false" } });
  expect(await served()).toBe("ok, too new, too new");
  await expect(next.preDeploy({ waitMs: 3_600_000 })).rejects.toThrow(/failed in verify.*never/);
  await expect(next.postDeploy()).rejects.toMatchObject({ code: "assertion_failed" });
});

test.each([add("bio"), { ...rename(), when: "false" }])("%j serves every release at once", async (plan) => {
  const { next, served } = await releases(plan);
  expect(await verdict(next)).toBe("ok");
  expect(await served()).toBe("ok, ok, ok");
});

test("a lock that is not granted stops only the release that needs the plan", async () => {
  const { db } = await setUp();
  const reader = await holdOpen(db);
  const hasty = (app) => from(db, { "1_bio": { ...add("bio"), app } }, { lockDeadlineMs: 0 });
  expect([await verdict(hasty("old")), await verdict(hasty("new"))]).toEqual(["ok", "too new"]);
  await reader.commit();
  expect(await verdict(hasty("new"))).toBe("ok");
});

test("a plan that waits for another is named as the reason", async () => {
  const { bellows } = await setUp({ "1_a": rename(), "2_b": { ...rename("full_name", "label"), app: "new" } });
  await expect(bellows.preDeploy()).rejects.toThrow(/too new.*2_b waits for 1_a/);
});

test("a mistake in the checkout or the options is refused", async () => {
  const { bellows, db } = await setUp({ "1_a": rename("nope") });
  expect(await verdict(bellows)).toBe("plan_refused");
  expect(await verdict(bellows, { waitMs: Number.NaN })).toBe("bad_usage");
  await expect(bellows.postDeploy({ ref: " " })).rejects.toMatchObject({ code: "bad_usage" });
  await from(db, { "1_a": rename() }).preDeploy();
  expect(await verdict(bellows)).toBe("plan_edited");
});

test("a release from before a plan was corrected can come back", async () => {
  const { bellows, db } = await setUp({ "1_a": rename("name", "typo") });
  await bellows.preDeploy();
  await bellows.rollback({ id: "1_a" });
  await from(db, { "1_a": rename() }).up({ id: "1_a" });
  expect(await verdict(bellows)).toBe("ok");
  expect(await verdict(from(db, { "1_a": { ...rename("name", "typo"), app: "new" } }))).toBe("plan_edited");
});

test("pruned files block nothing, but a checkout that never had the plan is too old", async () => {
  const all = { "1_a": add("a"), "3_name": { ...rename(), app: "new" }, "5_b": add("b") };
  const late = { "0_late": { ...rename("email", "mail"), app: "new" } };
  const { db, bellows } = await setUp(all);
  const keeping = (...ids) => from(db, Object.fromEntries(ids.map((id) => [id, all[id] ?? add("other")])));
  await bellows.up({ autoApprove: true });
  expect((await keeping("5_b").preDeploy()).release.map(({ app }) => app)).toEqual([null, null, "old"]);
  expect(await verdict(keeping("1_a", "5_b"))).toBe("ok");
  expect(await verdict(keeping("1_a"))).toBe("too old");
  expect(await verdict(keeping())).toBe("too old");
  expect(await verdict(keeping("1_a", "4_branch"))).toBe("too old");
  expect(await columnsOf(db)).not.toContain("other");

  await from(db, { ...all, ...late }).postDeploy();
  await expect(bellows.preDeploy()).rejects.toThrow(/too old.*no file for plan 0_late/);
});

test("a checkout that has pruned a plan does not attest its revert gate", async () => {
  const { db, bellows } = await setUp({ "1_a": { ...rename(), app: "new" }, "2_b": add("b") });
  await bellows.postDeploy();
  await bellows.rollback({ id: "1_a" });
  await from(db, { "2_b": add("b") }).postDeploy();
  expect(await statusOf(bellows, "1_a")).toMatchObject({ gate: "revert", approved: false });
});

test("hooks that race and repeat approve and record once", async () => {
  const { db, bellows, status } = await releases(rename());
  const racers = [1, 2, 3].map(() => from(db, { [RENAME]: { ...rename(), app: "new" } }));
  expect(await Promise.all(racers.map((each) => verdict(each)))).toEqual(["ok", "ok", "ok"]);
  for (const _ of [1, 2]) await Promise.all(racers.map((each) => each.postDeploy({ ref: "v2" })));
  expect(await status()).toMatchObject({ gate: "contract", approved: false });
  const { events } = await bellows.history();
  expect(events.filter(({ ref }) => ref).map(({ event, ref }) => `${event} ${ref}`)).toEqual([
    "deployed v2",
    "approved v2",
  ]);
});

test("post-deploy passes contract only if it is auto and its conditions hold", async () => {
  const gates = { contract: { auto: true, checks: ["exists (select from users)"] } };
  const { db, next, status } = await releases({ ...rename(), gates });
  await next.postDeploy();
  expect(await status()).toMatchObject({ gate: "contract", approved: false });
  await db.query("insert into users (id, full_name) values (1, 'Ada')");
  await next.postDeploy();
  expect(await status()).toMatchObject({ state: "done" });
});

test("post-deploy is refused at a gate that is shut, and can wait for it", async () => {
  const gates = { "switch-reads": { checks: { filled: "exists (select from users)" } } };
  const { db, bellows, next, status } = await releases({ ...rename(), gates });
  await expect(next.postDeploy()).rejects.toMatchObject({ code: "gate_closed" });
  const waiting = next.postDeploy({ ref: "v2", waitMs: 100_000 });
  await until(async () => (await bellows.history()).events.some(({ ref }) => ref === "v2"));
  await db.query("insert into users (id, name) values (1, 'Ada')");
  await waiting;
  expect(await status()).toMatchObject({ gate: "contract" });
});

test("a rollback spares a release that is out, although its gate stayed shut", async () => {
  const { bellows, old, next, served, status } = await releases({
    ...rename(),
    gates: { "switch-reads": { soak: "1d" } },
  });
  await expect(next.postDeploy()).rejects.toMatchObject({ code: "gate_closed" });
  await bellows.rollback({ id: RENAME });
  expect(await status()).toMatchObject({ gate: "revert" });
  expect(await served()).toBe("ok, ok, ok");
  await old.postDeploy();
  expect(await status()).toMatchObject({ state: "rolled-back" });
});

test("post-deploy says when it cannot tell whether the old shape is read", async () => {
  const gates = { "switch-reads": { quietFor: "1ms" } };
  const { bellows, warnings } = await setUp({ [RENAME]: { ...rename(), app: "new", gates } });
  await bellows.preDeploy();
  expect((await statusOf(bellows, RENAME)).evidence).toMatchObject({ gate: "switch-reads" });
  expect((await bellows.postDeploy()).approved).toHaveLength(1);
  expect(warnings).toContainEqual(expect.stringMatching(/is approved.*pg_stat_statements/s));
});

test("an older checkout does not bring back settings that were replaced", async () => {
  const plan = (gates) => ({ [RENAME]: { ...rename(), app: "new", gates } });
  const { db, bellows, warnings } = await setUp(plan({ contract: { auto: true } }));
  await bellows.preDeploy();
  await from(db, plan({})).postDeploy();
  await bellows.preDeploy();
  await bellows.postDeploy();
  expect(await statusOf(bellows, RENAME)).toMatchObject({ gate: "contract", approved: false, auto: false });
  expect(warnings).toContainEqual(expect.stringContaining("keeps the settings of a newer checkout"));
});

test("post-deploy from a checkout that is too old says so, and moves nothing", async () => {
  const { db, bellows, next } = await releases(rename());
  await next.postDeploy();
  await bellows.approve(RENAME, "contract");
  const errors = [];
  const logger = { ...silentLogger, error: (_, message) => errors.push(message) };
  const report = await from(db, { [RENAME]: rename() }, { logger }).postDeploy({ ref: "v1" });
  expect(report.release).toEqual([{ id: RENAME, app: "old", verdict: "too-old" }]);
  expect(errors).toEqual([expect.stringContaining("too old")]);
  expect(await statesOf(bellows)).toEqual(["waiting"]);
  expect((await eventsOf(bellows, RENAME)).at(-1)).toBe("deployed");
});
