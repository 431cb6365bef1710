// A large plan does not fit a socket's buffer, so a process can freeze with only part of it sent.
import pg from "pg";
import { expect, onTestFinished, test, vi } from "vitest";
import { Session } from "../../../src/postgres/connection/session.js";
import { lockPlan, writePlan } from "../../../src/store/plans.js";
import { ID, start } from "../../compiler/harness.js";

test("a session that stops in the middle of storing its plan loses its locks", async () => {
  const changes = [{ op: "renameColumn", table: "t", from: "a", to: "z" }];
  const { db, bellows } = await start({ setup: "create table t (id int primary key, a int)", changes });
  await bellows.up();
  const client = new pg.Client(db.url).on("error", () => {});
  await client.connect();
  const { stream } = client.connection;
  onTestFinished(() => void stream.destroy());
  const session = new Session(client);
  await session.query("begin");
  const plan = await lockPlan(session, ID);
  await session.query("set idle_in_transaction_session_timeout = '1s'");

  const write = stream.write.bind(stream);
  let room = 1000;
  vi.spyOn(stream, "write").mockImplementation((chunk: Buffer) => {
    const part = chunk.subarray(0, room);
    room -= part.length;
    return write(part);
  });
  writePlan(session, plan).catch(() => {});
  const free = () => db.query("select id from bellows.plans for update skip locked");
  await expect.poll(free, { timeout: 10_000 }).toEqual([{ id: ID }]);
});
