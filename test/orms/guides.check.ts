// What the guides warn of.
import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { freshDatabase } from "../support/database.js";
import { tempProject } from "../support/project.js";
import { openPrisma, prisma } from "./clients/prisma.js";
import { sequelize } from "./clients/sequelize.js";
import { entityOf, openTypeorm, typeorm } from "./clients/typeorm.js";
import { CHANGES, type Orm } from "./users.js";

async function setUp(orm: Orm, changes: object[] = CHANGES) {
  const db = await freshDatabase();
  await orm.createSchema(db.url);
  return { db, bellows: tempProject(db, { "1_users": { changes } }).bellows() };
}

test("with named statements, Prisma fails on a retyped column once after the switch", async () => {
  const { db, bellows } = await setUp(prisma);
  const statementNameGenerator = ({ sql }) => createHash("md5").update(sql).digest("hex");
  const old = await openPrisma(db.url, "old", { statementNameGenerator });
  const current = await openPrisma(db.url, "new", { statementNameGenerator });
  const renamed = () => current.user.findMany({ select: { login: true } });

  await old.user.create({ data: { email: "a", nickname: "b", team: "c" } });
  const before = await old.user.findMany();
  await bellows.up();
  expect(await old.user.findMany()).toEqual(before);
  const [logins, users] = [await renamed(), await current.user.findMany()];

  await bellows.approve("1_users", "switch-reads");
  await bellows.up();
  expect(await renamed()).toEqual(logins);
  await expect(current.user.findMany()).rejects.toThrow("0A000");
  // The pool has dropped the connection that failed.
  expect(await current.user.findMany()).toEqual(users);
});

test("Prisma cannot read a number into a String field", async () => {
  const { db } = await setUp(prisma);
  await db.query(`alter table users alter bio drop default, alter bio type integer using null;
    insert into users (email, bio, nickname, team) values ('a', 1, 'b', 'c')`);
  await expect((await prisma.connect(db.url, "old")).read("a")).rejects.toThrow("string");
});

test("until the switch, Sequelize reports a duplicate under the old name", async () => {
  const { db, bellows } = await setUp(sequelize);
  await bellows.up();
  const client = await sequelize.connect(db.url, "new");
  await client.create({ email: "a" });
  await expect(client.create({ email: "a" })).rejects.toMatchObject({ fields: { email: "a" } });
});

test("TypeORM would drop the columns of a plan in flight, and sees no drift once it is done", async () => {
  const { db, bellows } = await setUp(typeorm);
  const source = await openTypeorm(db.url, { entities: [entityOf("new")] });
  const drift = async () => (await source.driver.createSchemaBuilder().log()).upQueries.map(({ query }) => query);

  await bellows.up();
  expect(await drift()).toEqual(
    expect.arrayContaining(['ALTER TABLE "users" DROP COLUMN "email"', 'ALTER TABLE "users" DROP COLUMN "visits"']),
  );
  await bellows.up({ autoApprove: true });
  expect(await drift()).toEqual([]);
});
