// The migrations in a tool's folder, in the order in which that tool runs them.
import { readdir } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { z } from "zod";
import { messageOf } from "../../errors.js";
import { badFile } from "../../plan/read/bad-file.js";
import { parseJson } from "../../plan/read/data.js";
import { readText } from "../../plan/read/text.js";

const JOURNAL = join("meta", "_journal.json");
const journalSchema = z.object({ entries: z.array(z.object({ tag: z.string() })) });

const UNDOES = /(^|[._-])(down|undo|rollback)\.sql$|^U\d[\d._]*__/i;
const VERSION = /^V?(\d+(?:[._-]\d+(?![\p{L}\d]))*)/iu;

const fail = (path: string, problem: string, hint: string, cause?: unknown): never => {
  throw badFile({ path, code: "invalid_sql" }, problem, hint, cause);
};

/** Drizzle runs what its journal lists, whatever the files are called. */
async function fromJournal(folder: string, names: readonly string[]): Promise<string[]> {
  const file = { path: join(folder, JOURNAL), code: "invalid_sql" } as const;
  const hint = "Restore it, or import the files one by one.";
  const { data } = journalSchema.safeParse(parseJson(file, await readText(file, 16)));
  const listed = data?.entries.map(({ tag }) => `${tag}.sql`) ?? fail(file.path, "is no journal of Drizzle's.", hint);
  const present = new Set(names);
  const missing = listed.find((name) => !present.has(name));
  return missing === undefined ? listed : fail(file.path, `lists ${missing}, which is missing.`, hint);
}

const byText = (one: string, other: string): number => Number(one > other) - Number(one < other);

/** Prisma and Diesel give each migration a folder, and compare those names as text. Diesel leaves out the dashes. */
function fromFolders(names: readonly string[]): string[] {
  const keyOf = (name: string): string => dirname(name).replace(/^[\d-]+/, (version) => version.replaceAll("-", ""));
  return names
    .filter((name) => /^(migration|up)\.sql$/.test(basename(name)))
    .sort((one, other) => byText(keyOf(one), keyOf(other)));
}

/** Version 10 comes after version 9. Flyway runs its repeatable migrations last. */
function fromVersions(names: readonly string[]): string[] {
  const keyOf = (name: string): string => {
    const parts = VERSION.exec(basename(name))?.[1]?.split(/\D/);
    return `${parts?.map((part) => part.padStart(30, "0")).join(".") ?? "last"} ${basename(name)}`;
  };
  return names
    .filter((name) => (dirname(name) === "." ? /^(V?\d|R__)/i : /^(V[\d._]+|R)__/).test(basename(name)))
    .sort((one, other) => byText(keyOf(one), keyOf(other)));
}

/** `ignored` are the SQL files that are neither a migration nor the undoing of one. */
export async function listMigrations(folder: string): Promise<{ files: string[]; ignored: string[] }> {
  const all = await readdir(folder, { recursive: true }).catch((error: unknown) =>
    fail(folder, `cannot be read: ${messageOf(error)}`, "Give the folder that holds the migrations.", error),
  );
  const names = all.filter((name) => /\.sql$/i.test(name) && !UNDOES.test(basename(name))).sort();
  const inFolders = fromFolders(names.filter((name) => dirname(dirname(name)) === "."));
  const ordered = all.includes(JOURNAL)
    ? await fromJournal(folder, all)
    : inFolders.length > 0
      ? inFolders
      : fromVersions(names);
  if (ordered.length === 0 && !all.includes(JOURNAL)) {
    const hint = "Give the folder of numbered .sql files, or of folders that each hold a migration.sql or an up.sql.";
    fail(folder, "holds no migrations.", hint);
  }
  const chosen = new Set(ordered);
  return {
    files: ordered.map((name) => join(folder, name)),
    ignored: names.filter((name) => !chosen.has(name)).map((name) => join(folder, name)),
  };
}
