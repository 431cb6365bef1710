import { createHmac } from "node:crypto";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer, type IncomingHttpHeaders } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Bellows, loadConfig, type Notification } from "../../../src/index.js";
import { add, RENAME, rename, setUp, statesOf } from "../../engine/fixtures.js";
import { tempFolder } from "../../support/folder.js";
import { built, startNode } from "../../support/process.js";
import { until } from "../../support/until.js";

/** `answer` gives the status, or nothing to leave the request hanging. */
async function receiver(answer: (body: Notification, count: number) => number | undefined = () => 204) {
  const got: { body: Notification; text: string; headers: IncomingHttpHeaders }[] = [];
  const server = createServer(async (request, response) => {
    const text = Buffer.concat(await request.toArray()).toString();
    const body = JSON.parse(text);
    const status = answer(body, got.push({ body, text, headers: request.headers }));
    if (status) response.writeHead(status, { location: "/elsewhere" }).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  const webhook = `http://user:hush@127.0.0.1:${(server.address() as AddressInfo).port}/hush`;
  return { got, webhook, events: () => got.map(({ body }) => `${body.event} ${body.plan}`) };
}

const OUTBOX = "select attempts, last_error from bellows.notifications order by event_id";

test("a first plan's gates and its end are posted in order, signed", async () => {
  const { db, project } = await setUp({ [RENAME]: rename() }, 10);
  const { got, webhook } = await receiver();
  const bellows = project.bellows({ notify: { webhook, secret: "key" }, actor: "tester" });
  await bellows.up({ autoApprove: true });
  await bellows.close();
  expect(got.map(({ body }) => body)).toMatchObject([
    { version: 1, event: "gate-reached", gate: "switch-reads", plan: RENAME, database: db.name, by: "tester" },
    { event: "gate-reached", gate: "contract" },
    { event: "done", text: `Plan ${RENAME} on ${db.name} is done.` },
  ]);
  for (const { headers, text, body } of got) {
    const [, seconds, mac] = /^t=(\d+),v1=(\w+)$/.exec(String(headers["bellows-signature"])) ?? [];
    expect(mac).toBe(createHmac("sha256", "key").update(`${seconds}.${text}`).digest("hex"));
    expect(headers).toMatchObject({ "bellows-event-id": body.id, authorization: `Basic ${btoa("user:hush")}` });
  }
  expect(new Set(got.map(({ body }) => body.id)).size).toBe(3);
  expect(await db.query(OUTBOX)).toEqual([]);
});

test("late set-up replays nothing, and workers then tell once of what any process does", async () => {
  const { db, project, bellows } = await setUp({ "1_before": add("a") }, 10);
  await bellows.up();
  const { webhook, events } = await receiver();
  for (const _ of [1, 2]) await project.bellows({ notify: { webhook } }).startWorker();
  project.writePlan("2_fails", { changes: [{ op: "addConstraint", table: "users", name: "c", check: "id < 0" }] });
  await expect(bellows.up()).rejects.toThrow();
  await bellows.rollback({ id: "2_fails" });
  project.writePlan("3_held", { ...rename(), backfill: { probe: "false" } });
  await bellows.up({ detach: true });
  await until(async () => events().length >= 2 && (await db.query(OUTBOX)).length === 0);
  expect(events().sort()).toEqual(["failed 2_fails", "held-back 3_held"]);
});

test("a refusal or a redirect is tried again under the same id, and holds up no other", async () => {
  const { db, project } = await setUp({ "1_a": add("a"), "2_b": add("b") });
  let isMended = false;
  const { got, webhook } = await receiver(({ plan }, count) =>
    plan === "2_b" || isMended ? 200 : count > 1 ? 500 : 307,
  );
  const first = project.bellows({ notify: { webhook, timeoutMs: 60_000 } });
  await first.up();
  await first.close();
  expect(await db.query(OUTBOX)).toEqual([{ attempts: 3, last_error: "it answered HTTP 500" }]);
  expect((await project.bellows().doctor()).findings).toContainEqual(
    expect.objectContaining({ check: "notifications", level: "advice", message: expect.stringContaining("HTTP 500") }),
  );
  isMended = true;
  const second = project.bellows({ notify: { webhook } });
  await second.up();
  await second.close();
  const tries = got.filter(({ body }) => body.plan === "1_a");
  expect([tries.length, new Set(tries.map(({ text }) => text)).size]).toEqual([4, 1]);
  expect(await db.query(OUTBOX)).toEqual([]);
});

test("a receiver that hangs stops no plan, and what a killed sender held is sent again", async () => {
  const { db, project, bellows } = await setUp({ "1_a": add("a"), "2_b": add("b") });
  const { got, webhook, events } = await receiver((_, count) => (count === 1 ? undefined : 200));
  const env = { DATABASE_URL: db.url, BELLOWS_NOTIFY_WEBHOOK: webhook, BELLOWS_NOTIFY_TIMEOUT: "5m" };
  const child = startNode([built("cli/main.js"), "up"], { cwd: project.dir, env });
  await until(async () => got.length === 1 && (await statesOf(bellows)).join() === "done,done");
  child.kill("SIGKILL");
  await child.ended;
  await db.query("update bellows.notifications set leased_until = leased_until - interval '6 minutes'");
  await project.bellows({ notify: { webhook } }).startWorker();
  await until(() => got.length === 3);
  expect(events().sort()).toEqual(["done 1_a", "done 1_a", "done 2_b"]);
});

test("a timeout is a warning, and neither logs nor tables hold a secret", async () => {
  const { db, project } = await setUp({ "1_a": add("a") });
  const { webhook } = await receiver(() => undefined);
  const notify = { webhook, secret: "hush", command: "echo hush; echo hush >&2; exit 7", timeout: "1s" };
  writeFileSync(join(project.dir, "bellows.config.mjs"), `export default ${JSON.stringify({ notify })}`);
  const env = { DATABASE_URL: db.url, BELLOWS_DEBUG: "1" };
  const { code, stdout, stderr } = await startNode([built("cli/main.js"), "up"], { cwd: project.dir, env }).ended;
  expect(code).toBe(0);
  expect(stderr).toContain("The webhook was not told of done for 1_a, as it did not answer in time");
  const rows = await db.query("select n::text, c::text from bellows.notifications n, bellows.channels c");
  expect(rows).toHaveLength(4);
  expect(stdout + stderr + JSON.stringify(rows)).not.toMatch(/hush|127\.0\.0\.1/);
});

test("a command gets the event on stdin, and is ended with its children at the timeout", async () => {
  const { db, project } = await setUp({ "1_$(a)": add("a") });
  const file = join(project.dir, "told");
  const told = project.bellows({
    notify: { command: `cat > ${file}; echo "$BELLOWS_EVENT $BELLOWS_PLAN" >> ${file}` },
  });
  await told.up();
  await told.close();
  const [body = "", line] = readFileSync(file, "utf8").split("\n");
  expect([JSON.parse(body).plan, line]).toEqual(["1_$(a)", "done 1_$(a)"]);

  // The grandchild's connection closes only when it is killed.
  let isKilled = false;
  const server = createServer().on("connection", (socket) => socket.on("close", () => (isKilled = true)));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  const script = `net.connect(${(server.address() as AddressInfo).port}, '127.0.0.1')`;
  project.writePlan("2_b", add("b"));
  const stuck = project.bellows({
    notify: { command: `"${process.execPath}" -e "${script}" & wait`, timeoutMs: 1000 },
  });
  await stuck.up();
  await stuck.startWorker();
  await until(() => isKilled, { timeoutMs: 25_000 });
  await stuck.close();
  expect(await db.query(OUTBOX)).toMatchObject([{ last_error: "it did not answer in time" }]);
});

test.each([
  [{ notify: "https://127.0.0.1/hush" }, "notify: expected an object"],
  [{ notify: { command: 5 } }, "notify.command: expected text"],
  [{ notify: { secret: 1234567 } }, "notify.secret: expected text"],
  [{ notify: { webhok: "hush" } }, 'Did you mean "webhook"'],
  [{ notify: { webhook: "hush.invalid/x" } }, "not an http:// or https:// URL"],
  [{ notify: { command: "true", timeout: "1h" } }, "from 1ms to 5m"],
])("the settings %j are refused without being repeated", async (config, message) => {
  const dir = tempFolder({ "bellows.config.mjs": `export default ${JSON.stringify(config)}` });
  const error = await loadConfig(dir)
    .then((settings) => new Bellows(settings))
    .catch((thrown) => thrown);
  expect(error).toMatchObject({ code: "invalid_config", message: expect.stringContaining(message) });
  expect(error.message).not.toMatch(/hush|1234567/);
});
