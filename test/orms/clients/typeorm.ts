import { DataSource, EntitySchema } from "typeorm";
import { onTestFinished } from "vitest";
import { modelOf, type Orm, type Release } from "../users.js";

export function entityOf(release: Release) {
  const { name, key } = modelOf(release);
  return new EntitySchema({
    name: "users",
    columns: {
      id: { type: "integer", primary: true, generated: true },
      [key]: { type: "text" },
      [name("role")]: { type: "text", default: "member" },
      [name("bio")]: { type: "text", nullable: true, default: "none" },
      visits: { type: release === "old" ? "integer" : "bigint", default: 0 },
      ...(release === "old" && {
        nickname: { type: "text" },
        team: { type: "text" },
        theme: { type: "text", default: "light" },
      }),
    },
    uniques: [{ name: "users_email_key", columns: [key] }],
  });
}

export async function openTypeorm(url: string, options: object) {
  const source = await new DataSource({ type: "postgres", url, ...options }).initialize();
  onTestFinished(() => source.destroy());
  return source;
}

export const typeorm: Orm = {
  createSchema: (url) => openTypeorm(url, { entities: [entityOf("old")], synchronize: true }),
  async connect(url, release) {
    const users = (await openTypeorm(url, { entities: [entityOf(release)] })).getRepository("users");
    const { key, values, whole, user } = modelOf(release);
    const find = (email: string) => users.findOneByOrFail({ [key]: email });
    return {
      create: async (row) => user(await users.save(whole(row))),
      createMany: (rows) => users.insert(rows.map(whole)),
      update: async (email, changed) => users.save({ ...(await find(email)), ...values(changed) }),
      upsert: (row) => users.upsert(whole(row), [key]),
      visit: (email) => users.increment({ [key]: email }, "visits", 1),
      read: async (email) => user(await find(email)),
    };
  },
};
