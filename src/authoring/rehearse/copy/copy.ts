import { BellowsError } from "../../../errors.js";
import type { Database } from "../../../postgres/connection/database.js";
import type { CopyReport, RehearseOptions } from "../reports.js";
import { reading } from "../source.js";
import { type CopyDatabase, type Login, onEmbedded, onServer, type Request } from "./copy-database.js";
import { fillCopy, finishCopy } from "./fill.js";
import { leaveOut } from "./scope.js";
import { requireContained, type ServerWideChanges } from "./server-wide-changes.js";
import { readSizes } from "./tables.js";

const DEFAULT_SAMPLE = 10_000;

export interface Placed extends CopyDatabase {
  readonly server: CopyReport["server"];
}

export async function placeCopy(
  sourceLogin: Login,
  request: Request,
  { scratchUrl, embedded }: RehearseOptions,
  serverWideChanges: ServerWideChanges,
): Promise<Placed> {
  const { source, template, logger, signal } = request;
  if (scratchUrl !== undefined || template !== undefined) {
    requireContained(serverWideChanges);
    // The password of the source is not for another server to see.
    const login = scratchUrl === undefined ? sourceLogin : { url: scratchUrl };
    return { ...(await onServer(login, request)), server: scratchUrl ? "scratch" : "source" };
  }
  if (source.canCreate && !embedded && serverWideChanges.statement === undefined && !serverWideChanges.isOpaque) {
    try {
      return { ...(await onServer(sourceLogin, request)), server: "source" };
    } catch (error) {
      // As behind a pooler, or where pg_hba.conf admits the role to one database only.
      if (signal?.aborted || !(error instanceof BellowsError)) throw error;
      logger.warn({}, `${error.message} The embedded server takes the copy instead.`);
    }
  }
  try {
    return { ...(await onEmbedded(request)), server: "embedded" };
  } catch (error) {
    if (!(error instanceof BellowsError) || error.code !== "embedded_unavailable") throw error;
    const hint = `${error.hint}\nOr name a server for the copy with --scratch-url, as a role with CREATEDB.`;
    throw new BellowsError(error.code, error.message, hint, { cause: error });
  }
}

/** Fills the copy, unless it came from a template, and measures both databases. */
export async function completeCopy(
  sourceDb: Database,
  copyDatabase: Placed,
  { template, sample = DEFAULT_SAMPLE, signal }: RehearseOptions,
  leftOut: readonly string[],
): Promise<CopyReport> {
  const size = sample === "all" ? Number.POSITIVE_INFINITY : sample;
  const { sourceSizes, warnings, rest } = await reading(sourceDb, signal, async (source) => {
    if (template !== undefined) return { sourceSizes: await readSizes(source), warnings: [], rest: [] };
    await leaveOut(source, leftOut);
    return copyDatabase.db.session((copy) => fillCopy({ source, copy, installer: copyDatabase.admin, signal }, size));
  });
  // Only now that the source's snapshot is let go, since it holds back vacuum there.
  const unfinished = await copyDatabase.db.session((copy) => finishCopy(copy, rest, signal));
  const copySizes = await reading(copyDatabase.db, signal, readSizes);
  const tables = [...copySizes].map(([table, copiedRows]) => ({
    table,
    copiedRows,
    sourceRows: sourceSizes.get(table) ?? copiedRows,
  }));
  return {
    server: copyDatabase.server,
    database: copyDatabase.database,
    template: template ?? null,
    tables,
    warnings: [...copyDatabase.warnings, ...warnings, ...unfinished],
  };
}
