import { randomBytes } from "node:crypto";
import pg from "pg";
import { inject, onTestFinished } from "vitest";
import { freshDatabase } from "../../support/database.js";
import { tempProject } from "../../support/project.js";

/** A source whose role has CREATEDB. The role is the test's own, so that its copies can be told from those of others. */
export async function setUp(sql: string, plans: Record<string, object | string> = {}) {
  const role = `rehearser_${randomBytes(6).toString("hex")}`;
  const admin = new pg.Client(inject("adminUrl"));
  await admin.connect();
  await admin.query(`create role ${role} login createdb password 'swordfish' in role owner`);
  onTestFinished(async () => {
    await admin.query(`drop role ${role}`).finally(() => admin.end());
  });
  const db = await freshDatabase(sql);
  const url = Object.assign(new URL(db.url), { username: role, password: "swordfish" }).href;
  const project = tempProject({ url }, plans);
  const copies = async () =>
    (await admin.query("select datname from pg_database where datdba = $1::regrole", [role])).rows;
  return { db, url, admin, project, copies, bellows: project.bellows() };
}

export const plan = (...changes: object[]) => ({ changes });
