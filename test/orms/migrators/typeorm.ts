import { tempFolder } from "../../support/folder.js";
import { installed, type Migrator, runTool } from "./migrator.js";

const id = { type: "integer", primary: true, generated: true };
const kept = { id, visits: { type: "integer", default: 0 }, team: { type: "text" } };
const email = { type: "text", unique: true };

const OLD = [{ name: "users", columns: { ...kept, email, nickname: { type: "text" } } }];
const NEW = [
  {
    name: "users",
    columns: { ...kept, login: email, nickname: { type: "text" } },
    indices: [{ columns: ["team"] }],
  },
  {
    name: "posts",
    columns: { id, state: { type: "enum", enum: ["draft", "live"], default: "draft" } },
    relations: { user: { type: "many-to-one", target: "users", onDelete: "CASCADE" } },
  },
];

const dataSource = (entities: object[]) => `
  const { DataSource, EntitySchema } = require(${JSON.stringify(installed("typeorm"))});
  module.exports = new DataSource({
    type: "postgres",
    url: process.env.DATABASE_URL,
    entities: ${JSON.stringify(entities)}.map((entity) => new EntitySchema(entity)),
    migrations: ["migrations/*.js"],
  });`;

const TIME = 1767225600000;

export function typeorm(): Migrator {
  const dir = tempFolder({ "old.js": dataSource(OLD), "new.js": dataSource(NEW) });
  const run = (url: string, ...args: string[]) => runTool("typeorm/cli.js", args, dir, url);
  const written = new Set<string>();
  /** TypeORM writes each migration itself, on first use. */
  async function apply(url: string, source: string, name: string, time: number) {
    if (!written.has(name))
      await run(url, "migration:generate", `migrations/${name}`, "-o", "-t", `${time}`, "-d", source);
    written.add(name);
    return run(url, "migration:run", "-d", source);
  }
  return {
    create: (url) => apply(url, "old.js", "Create", TIME - 1),
    migrate: (url) => apply(url, "new.js", "Reshape", TIME),
    drift: async (url) => (await run(url, "schema:log", "-d", "new.js")).match(/^.*;$/gm) ?? [],
    history: () => ({
      table: "migrations",
      where: `name = 'Reshape${TIME}'`,
      values: `(timestamp, name) values (${TIME}, 'Reshape${TIME}')`,
    }),
  };
}
