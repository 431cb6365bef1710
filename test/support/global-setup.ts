import { rm } from "node:fs/promises";
import pg from "pg";
import type { TestProject } from "vitest/node";
import { compilePackage } from "./compile.js";
import { startServer } from "./server.js";

declare module "vitest" {
  interface ProvidedContext {
    adminUrl: string;
    /** A built copy of the package: package.json and dist/. */
    packageDir: string;
  }
}

// Roles belong to the whole server, which another run may share.
const CREATE_ROLES = `do $$ begin
  perform pg_advisory_xact_lock(hashtext('bellows test roles'));
  if to_regrole('owner') is null then create role owner login password 'owner'; end if;
  if to_regrole('reader') is null then create role reader login password 'reader'; end if;
  if not pg_has_role('owner', 'reader', 'member') then grant reader to owner; end if;
end $$`;

export default async function setup(project: TestProject) {
  const server = await startServer();
  const admin = new pg.Client(server.url);
  await admin.connect();
  await admin.query(CREATE_ROLES).finally(() => admin.end());
  const packageDir = compilePackage();
  project.provide("adminUrl", server.url);
  project.provide("packageDir", packageDir);
  return async () => {
    await Promise.all([server.stop(), rm(packageDir, { recursive: true, force: true })]);
  };
}
