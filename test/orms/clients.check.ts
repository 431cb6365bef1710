import { describe, expect, test } from "vitest";
import { freshDatabase } from "../support/database.js";
import { tempProject } from "../support/project.js";
import { prisma } from "./clients/prisma.js";
import { sequelize } from "./clients/sequelize.js";
import { typeorm } from "./clients/typeorm.js";
import { round } from "./round.js";
import { Ledger, startTraffic } from "./traffic.js";
import { CHANGES, modelOf, type Orm, type Release, type User } from "./users.js";

const ID = "1_reshape_users";

async function setUp(orm: Orm, changes: object[]) {
  const db = await freshDatabase();
  await orm.createSchema(db.url);
  const ledger = new Ledger<User>();
  ledger.add(
    ...(await db.query(`insert into users (email, role, bio, visits, nickname, team)
      select 'seed' || n, 'role ' || n, nullif(n % 3, 0), n, 'nick', 'sales' from generate_series(1, 500) n
      returning email, role, bio, visits`)),
  );
  const bellows = tempProject(db, { [ID]: { changes, backfill: { batchSize: 50 } } }).bellows();
  // Each keeps its connections throughout, as a running application does.
  const clients = { old: await orm.connect(db.url, "old"), new: await orm.connect(db.url, "new") };
  const running = new Map<Release, ReturnType<typeof startTraffic>>();

  /** Checks where a command left the plan, and that every release that is out works there. */
  async function reach(command: Promise<{ plans: readonly object[] }>, expected: object) {
    expect((await command).plans).toMatchObject([expected]);
    for (const traffic of running.values()) await traffic.wholeRound();
  }
  return {
    bellows,
    reach,
    async deploy(release: Release) {
      running.set(
        release,
        startTraffic(() => round(clients[release], ledger)),
      );
      await running.get(release).wholeRound();
    },
    async retire(release: Release) {
      await running.get(release).stop();
      running.delete(release);
    },
    async expectNoLostWrite(release: Release) {
      const { key, user } = modelOf(release);
      const rows = await db.query(`select * from users order by ${key} collate "C"`);
      expect(rows.map(user)).toEqual(ledger.sortedBy("email"));
      return rows;
    },
  };
}

describe.each(Object.entries({ sequelize, typeorm, prisma }))("%s", (_, orm) => {
  /** Takes the plan past the switch, with the new release running and the old one gone. */
  async function switched() {
    const app = await setUp(orm, CHANGES);
    const { bellows, reach, deploy, retire } = app;
    await deploy("old");
    await reach(bellows.up({ detach: true }), { state: "running", phase: "backfill" });
    await reach(bellows.up(), { gate: "switch-reads" });
    await deploy("new");
    await retire("old");
    await bellows.approve(ID, "switch-reads");
    await reach(bellows.up(), { gate: "contract" });
    return app;
  }

  test("works through renames, a type change and drops", async () => {
    const { bellows, reach, retire, expectNoLostWrite } = await switched();
    await bellows.approve(ID, "contract");
    await reach(bellows.up(), { state: "done" });
    await retire("new");

    const [row] = await expectNoLostWrite("new");
    expect(Object.keys(row).sort()).toEqual(["about", "id", "kind", "login", "visits"]);
    expect(row.visits).toBeTypeOf("string");
  });

  test("works through a rollback from beyond the switch", async () => {
    const { bellows, reach, deploy, retire, expectNoLostWrite } = await switched();
    await reach(bellows.rollback({ id: ID }), { gate: "revert" });
    await deploy("old");
    await retire("new");
    await bellows.approve(ID, "revert");
    await reach(bellows.rollback({ id: ID }), { state: "rolled-back" });
    await retire("old");

    const rows = await expectNoLostWrite("old");
    expect(new Set(rows.map(({ nickname, team, theme }) => `${nickname} ${team} ${theme}`))).toEqual(
      new Set(["nick sales light", "unknown staff light"]),
    );
  });
});
