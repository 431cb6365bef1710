import { readFileSync } from "node:fs";
import type { TestDatabase } from "../support/database.js";

const SCHEMA = readFileSync(new URL("schema.sql", import.meta.url), "utf8");

/** Gives back the tables of the examples and forgets the finished plans. That is quicker than a new database. */
export async function resetToExamples(db: TestDatabase) {
  const schemas = await db.admin(
    "select quote_ident(nspname) as name from pg_namespace where nspname !~ '^(pg_|information_schema$|bellows$|bellows_queue$)'",
  );
  await db.admin(`drop schema ${schemas.map(({ name }) => name).join()} cascade`);
  const [{ stored }] = await db.query("select to_regclass('bellows.plans') is not null as stored");
  if (stored) await db.query("truncate bellows.plans, bellows.walk_plans, bellows.migrated_rows cascade");
  await db.query(`create schema public; ${SCHEMA}`);
}
