import { tempFolder } from "../../support/folder.js";
import { type Migrator, runTool } from "./migrator.js";

const CREATE = `exports.up = (schema, { INTEGER, STRING }) =>
  schema.createTable("users", {
    id: { type: INTEGER, primaryKey: true, autoIncrement: true },
    email: { type: STRING, allowNull: false, unique: true },
    visits: { type: INTEGER, allowNull: false, defaultValue: 0 },
    nickname: { type: STRING, allowNull: false },
    team: { type: STRING, allowNull: false },
  });`;

const RESHAPE = `exports.up = async (schema, { BIGINT, DATE, ENUM, INTEGER, STRING }) => {
  await schema.sequelize.transaction(async (transaction) => {
    await schema.renameColumn("users", "email", "login", { transaction });
    await schema.removeColumn("users", "nickname", { transaction });
  });
  await schema.changeColumn("users", "visits", { type: BIGINT, allowNull: false, defaultValue: 0 });
  await schema.addColumn("users", "plan", { type: ENUM("free", "paid"), allowNull: false, defaultValue: "free" });
  await schema.addIndex("users", ["team"]);
  await schema.createTable("posts", {
    id: { type: INTEGER, primaryKey: true, autoIncrement: true },
    title: { type: STRING, comment: "It's shown; as it is" },
    userId: { type: INTEGER, references: { model: "users", key: "id" }, onDelete: "CASCADE" },
    createdAt: { type: DATE, allowNull: false },
  });
  await schema.bulkUpdate("users", { team: "o'hare" }, { team: "sales" });
};`;

export function sequelize(): Migrator {
  const dir = tempFolder({
    "config/config.js": `exports.development = { use_env_variable: "DATABASE_URL", logging: console.log, logQueryParameters: true };`,
    "migrations/1-create.js": CREATE,
    "migrations/2-reshape.js": RESHAPE,
  });
  const run = (url: string, ...args: string[]) =>
    runTool("sequelize-cli/lib/sequelize", [...args, "--env", "development"], dir, url);
  return {
    create: (url) => run(url, "db:migrate", "--to", "1-create.js"),
    migrate: (url) => run(url, "db:migrate"),
    drift: async (url) => (await run(url, "db:migrate:status")).match(/^down .*/gm) ?? [],
    history: () => ({ table: '"SequelizeMeta"', where: "name = '2-reshape.js'", values: "values ('2-reshape.js')" }),
  };
}
