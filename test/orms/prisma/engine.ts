// Prisma Migrate's own engine, in the WebAssembly build that npm carries. The CLI would download the native one.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { PrismaPg } from "@prisma/adapter-pg";
import { bindMigrationAwareSqlAdapterFactory } from "@prisma/driver-adapter-utils";
import * as bindings from "@prisma/schema-engine-wasm/schema_engine_bg";
import pg from "pg";
import { onTestFinished } from "vitest";
import type { Release } from "../users.js";

const WASM = join(import.meta.dirname, "../node_modules/@prisma/schema-engine-wasm/schema_engine_bg.wasm");
const { instance } = await WebAssembly.instantiate(readFileSync(WASM), { "./schema_engine_bg.js": bindings });
bindings.__wbg_set_wasm(instance.exports);
instance.exports.__wbindgen_start();

export const filters = { externalTables: [], externalEnums: [] };

export const schemaOf = (release: Release) => readFileSync(join(import.meta.dirname, `${release}.prisma`), "utf8");

export async function openEngine(url: string, schema = schemaOf("old")) {
  const pool = new pg.Pool({ connectionString: url, max: 1 });
  onTestFinished(() => pool.end());
  const adapter = bindMigrationAwareSqlAdapterFactory(new PrismaPg(pool));
  return bindings.SchemaEngine.new({ datamodels: [["schema.prisma", schema]] }, () => {}, adapter);
}

const target = (content: string) => ({ tag: "schemaDatamodel", files: [{ path: "schema.prisma", content }] });

/** The migration from one schema, or from none, to another. */
export async function migrationSql(url: string, from: string | null, to: string): Promise<string> {
  const engine = await openEngine(url, to);
  const params = {
    from: from ? target(from) : { tag: "empty" },
    to: target(to),
    script: true,
    exitCode: null,
    filters,
  };
  return (await engine.diff(params)).stdout;
}
