import { PrismaPg } from "@prisma/adapter-pg";
import { onTestFinished } from "vitest";
import { migrationSql, openEngine, schemaOf } from "../prisma/engine.js";
import { modelOf, type Orm, type Release } from "../users.js";

export async function openPrisma(url: string, release: Release, adapterOptions = {}) {
  const { PrismaClient } = await import(`../prisma/generated/${release}/client.ts`);
  const client = new PrismaClient({ adapter: new PrismaPg({ connectionString: url }, adapterOptions) });
  onTestFinished(() => client.$disconnect());
  return client;
}

export const prisma: Orm = {
  async createSchema(url) {
    const script = await migrationSql(url, null, schemaOf("old"));
    await (await openEngine(url)).dbExecute({ datasourceType: { tag: "url", url }, script });
  },
  async connect(url, release) {
    const users = (await openPrisma(url, release)).user;
    const { key, values, whole, user } = modelOf(release);
    return {
      create: async (row) => user(await users.create({ data: whole(row) })),
      createMany: (rows) => users.createMany({ data: rows.map(whole) }),
      update: (email, changed) => users.update({ where: { [key]: email }, data: values(changed) }),
      upsert: (row) => users.upsert({ where: { [key]: row.email }, create: whole(row), update: values(row) }),
      visit: (email) => users.update({ where: { [key]: email }, data: { visits: { increment: 1 } } }),
      read: async (email) => user(await users.findUniqueOrThrow({ where: { [key]: email } })),
    };
  },
};
