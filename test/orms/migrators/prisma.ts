import { createHash } from "node:crypto";
import { filters, migrationSql, openEngine, schemaOf } from "../prisma/engine.js";
import type { Migrator } from "./migrator.js";

const OLD = schemaOf("old");
const NEW = `${OLD.slice(0, OLD.indexOf("model User"))}
enum Plan {
  FREE
  PAID
}

model User {
  id     Int     @id @default(autoincrement())
  email  String  @unique
  role   String  @default("guest")
  bio    String? @default("none")
  visits BigInt  @default(0)
  team   String?
  plan   Plan    @default(FREE)
  posts  Post[]

  @@index([team])
  @@map("users")
}

model Post {
  id        String   @id @default(uuid())
  createdAt DateTime @default(now())
  userId    Int
  user      User     @relation(fields: [userId], references: [id], onDelete: Cascade)
}`;

export function prisma(): Migrator {
  const scripts: Record<string, string> = {};
  const list = (...names: string[]) => ({
    baseDir: "migrations",
    lockfile: { path: "migration_lock.toml", content: 'provider = "postgresql"' },
    shadowDbInitScript: "",
    migrationDirectories: names.map((path) => ({
      path,
      migrationFile: { path: "migration.sql", content: { tag: "ok", value: scripts[path] } },
    })),
  });
  const deploy = async (url: string, ...names: string[]) =>
    (await openEngine(url)).applyMigrations({ migrationsList: list(...names), filters });
  return {
    async create(url) {
      scripts["1_create"] = await migrationSql(url, null, OLD);
      scripts["2_reshape"] = await migrationSql(url, OLD, NEW);
      await deploy(url, "1_create");
    },
    async migrate(url) {
      await deploy(url, "1_create", "2_reshape");
      return scripts["2_reshape"];
    },
    async drift(url) {
      // Only the history: this build of the engine cannot read a live schema through the adapter.
      const input = { migrationsList: list("1_create", "2_reshape"), optInToShadowDatabase: false, filters };
      const found = await (await openEngine(url)).diagnoseMigrationHistory(input);
      return [...found.editedMigrationNames, ...found.failedMigrationNames, found.history?.diagnostic ?? []].flat();
    },
    history() {
      const checksum = createHash("sha256").update(scripts["2_reshape"]).digest("hex");
      return {
        table: "_prisma_migrations",
        where: "migration_name = '2_reshape'",
        values: `(id, migration_name, checksum, finished_at) values (gen_random_uuid(), '2_reshape', '${checksum}', now())`,
      };
    },
  };
}
