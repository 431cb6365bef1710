import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { blocksOf, ROOT } from "../../docs/pages.js";
import { freshDatabase } from "../../support/database.js";
import { tempProject } from "../../support/project.js";
import { startTraffic } from "../traffic.js";
import type { Release } from "../users.js";
import { type Account, CHANGES, newLedgers, round, SCHEMA, SELECT_ORDERS, selectAccounts } from "./accounts.js";
import { folderOf, type Program, type SetUp, startProgram } from "./program.js";

const ID = "1_reshape_accounts";

/** Enough for JDBC, which prepares a statement at its fifth use. */
const WARM_UP_ROUNDS = 2;

/** Takes the plan to its end, or back from beyond the switch, with processes that start before it and at each gate. */
async function run(program: Program, setUp: SetUp, end: "contract" | "rollback") {
  const db = await freshDatabase(SCHEMA);
  const ledgers = newLedgers();
  ledgers.accounts.add(...((await db.query(selectAccounts("old"))) as Account[]));
  const bellows = tempProject(db, { [ID]: { changes: CHANGES, backfill: { batchSize: 100 } } }).bellows();
  const running = new Set<ReturnType<typeof startTraffic> & { release: Release; latest: () => string[] }>();
  const faults = new Set<string>();
  const lasting = new Set<string>();

  /** A fault is lasting if it still occurs when the plan has stood still for some rounds. */
  async function settle() {
    for (let pass = 0; pass < WARM_UP_ROUNDS; pass++) await Promise.all([...running].map((app) => app.wholeRound()));
    for (const app of running) for (const fault of app.latest()) lasting.add(fault);
  }
  async function deploy(...releases: Release[]) {
    for (const release of releases) {
      const ask = startProgram(program, db.url, release, setUp);
      let latest: string[] = [];
      const traffic = startTraffic(async () => {
        latest = await round(ask, ledgers);
        for (const fault of latest) faults.add(fault);
      });
      running.add({ ...traffic, release, latest: () => latest });
    }
    await settle();
  }
  async function retire(release: Release) {
    for (const app of running) if (app.release === release && running.delete(app)) await app.stop();
  }
  async function reach(command: Promise<{ plans: readonly object[] }>, expected: object) {
    expect((await command).plans).toMatchObject([expected]);
    await settle();
  }

  await deploy("old");
  await reach(bellows.up({ detach: true }), { state: "running", phase: "backfill" });
  await reach(bellows.up(), { gate: "switch-reads" });
  await deploy("old", "new");
  await retire("old");
  await bellows.approve(ID, "switch-reads");
  await reach(bellows.up(), { gate: "contract" });
  await deploy("new");
  if (end === "contract") {
    await bellows.approve(ID, "contract");
    await reach(bellows.up(), { state: "done" });
    await db.query("select setval(pg_get_serial_sequence('accounts', 'id'), 3000000000)");
    await settle();
  } else {
    await reach(bellows.rollback({ id: ID }), { gate: "revert" });
    await deploy("old");
    await retire("new");
    await bellows.approve(ID, "revert");
    await reach(bellows.rollback({ id: ID }), { state: "rolled-back" });
  }
  const last = end === "contract" ? "new" : "old";
  await retire(last);

  return {
    faults: [...faults],
    lasting: [...lasting],
    stored: [await db.query(selectAccounts(last)), await db.query(SELECT_ORDERS)],
    acknowledged: [ledgers.accounts.sortedBy("id"), ledgers.orders.sortedBy("id")],
  };
}

export interface Client extends Program {
  /** Its heading in docs/clients.md. */
  guide: string;
  /** The SQLSTATEs that come without the guide's set-up. Left out if the guide changes no setting. */
  bare?: { errors: string[]; lasting: string[] };
}

const statesOf = (faults: string[]) => [...new Set(faults.flatMap((f) => /^error (\S+)/.exec(f)?.[1] ?? []))].sort();
const squeeze = (code: string) => code.replace(/\s+/g, " ").trim();

export function testClient(client: Client) {
  test("the guide's set-up is the program's", () => {
    const guide = readFileSync(join(ROOT, "docs/clients.md"), "utf8");
    const blocks = blocksOf(guide).filter(({ heading }) => heading === client.guide);
    const source = readdirSync(folderOf(client), { recursive: true, encoding: "utf8" })
      .filter((path) => /\.(rb|yml|py|java|mjs|exs?)$/.test(path) && !/^(deps|_build)\b/.test(path))
      .map((path) => readFileSync(join(folderOf(client), path), "utf8"));
    expect(blocks).not.toEqual([]);
    for (const { text } of blocks) expect(squeeze(source.join())).toContain(squeeze(text));
  });

  test.for(["contract", "rollback"] as const)("has no error and loses no write, up to the %s", async (end) => {
    const { faults, stored, acknowledged } = await run(client, "guide", end);
    expect.soft(faults.slice(0, 10)).toEqual([]);
    expect(stored).toEqual(acknowledged);
  });

  if (!client.bare) return;
  test("without the set-up, fails as the guide says and loses no write", async () => {
    const { faults, lasting, stored, acknowledged } = await run(client, "bare", "contract");
    expect({ errors: statesOf(faults), lasting: statesOf(lasting) }, faults.slice(0, 20).join("\n")).toEqual(
      client.bare,
    );
    expect(stored).toEqual(acknowledged);
  });
}
