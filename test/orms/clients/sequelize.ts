import { DataTypes, Sequelize } from "sequelize";
import { onTestFinished } from "vitest";
import { modelOf, type Orm, type Release } from "../users.js";

export function openSequelize(url: string, logging: false | ((line: string) => void) = false) {
  const sequelize = new Sequelize(url, { logging });
  onTestFinished(() => sequelize.close());
  return sequelize;
}

function define(url: string, release: Release) {
  const { name } = modelOf(release);
  const required = (more = {}) => ({ type: DataTypes.TEXT, allowNull: false, ...more });
  return openSequelize(url).define(
    "user",
    {
      [name("email")]: required({ unique: true }),
      [name("role")]: required({ defaultValue: "member" }),
      [name("bio")]: { type: DataTypes.TEXT, defaultValue: "none" },
      visits: required({ type: release === "old" ? DataTypes.INTEGER : DataTypes.BIGINT, defaultValue: 0 }),
      ...(release === "old" && { nickname: required(), team: required(), theme: required({ defaultValue: "light" }) }),
    },
    { timestamps: false },
  );
}

export const sequelize: Orm = {
  createSchema: (url) => define(url, "old").sync(),
  async connect(url, release) {
    const users = define(url, release);
    const { key, values, whole, user } = modelOf(release);
    const find = (email: string) => users.findOne({ where: { [key]: email }, rejectOnEmpty: true });
    return {
      create: async (row) => user(await users.create(whole(row))),
      createMany: (rows) => users.bulkCreate(rows.map(whole)),
      update: async (email, changed) => (await find(email)).update(values(changed)),
      upsert: (row) => users.upsert(whole(row), { conflictFields: [key] }),
      visit: (email) => users.increment("visits", { where: { [key]: email } }),
      read: async (email) => user(await find(email)),
    };
  },
};
