// Reads the catalog, compiles a plan against it, and tries the plan's own SQL. Nothing here commits.

import { repeatWarnings } from "../../backfill/migration/history.js";
import { compile } from "../../compiler/compile.js";
import { Draft } from "../../compiler/draft/draft.js";
import { declaredPaths, mentionsOf } from "../../compiler/mentions.js";
import { typeClause } from "../../compiler/parts/columns.js";
import { refusal } from "../../errors.js";
import type { Plan } from "../../plan/schema.js";
import type { Footprint, Program, Relation } from "../../plan/step.js";
import { schemaOf } from "../../plan/tenants.js";
import { readFactsOnce } from "../../postgres/catalog/facts.js";
import type { Catalog } from "../../postgres/catalog/model.js";
import {
  attempt,
  locate,
  readCatalog,
  readRelations,
  readSearchPath,
  searchPathSetting,
  searchPathWith,
} from "../../postgres/catalog/read.js";
import { reviseCatalog } from "../../postgres/catalog/revise.js";
import type { Database } from "../../postgres/connection/database.js";
import type { Session } from "../../postgres/connection/session.js";
import { loadParser } from "../../postgres/sql/parser.js";
import { ident, qualified } from "../../postgres/sql/quote.js";
import { applicable } from "./applicable.js";
import { preflight } from "./preflight.js";
import { subscriberWarnings } from "./published.js";
import { rowWarnings } from "./row-warnings.js";
import { requireSlots } from "./slots.js";

export type Definition = Pick<Plan, "changes" | "dualWrite" | "archive" | "backfill">;

/** Compiling takes no lock that a query waits for, but must not hang behind somebody's DDL. */
const LOCK_TIMEOUT = "30s";

/** The settings that an expression's value can depend on. Triggers, workers and checks must all agree on them. */
async function pinSettings(session: Session, searchPath: readonly string[]): Promise<Record<string, string>> {
  const [current] = await session.query<Record<string, string>>(
    "select current_setting('TimeZone') as timezone, current_setting('DateStyle') as datestyle",
  );
  const fixed = {
    intervalstyle: "postgres",
    extra_float_digits: "3",
    bytea_output: "hex",
    standard_conforming_strings: "on",
  };
  return { search_path: searchPathSetting(searchPath), ...current, ...fixed };
}

async function runProbes(session: Session, draft: Draft): Promise<void> {
  for (const sql of draft.forProbes) await session.query(sql);
  for (const table of new Set(draft.probes.map((probe) => probe.table))) {
    const standIn = { schema: "pg_temp", name: `bellows_${table.tag}` };
    const columns = table.columns.map(({ stored, type, replaces }) => {
      // The successor of an enum does not exist yet.
      return `${ident(stored)} ${typeClause(type.finalName && replaces ? replaces.type : type)}`;
    });
    await session.query(`create temp table ${qualified(standIn)} (${columns.join(", ")})`);
    for (const { sql, subject, wayOut } of draft.probes.filter((probe) => probe.table === table)) {
      const problem = await attempt(session, () => session.query(sql(standIn)));
      if (problem === undefined) continue;
      const cause = problem.replaceAll(standIn.name, table.final.name);
      throw refusal(`${subject} does not work: ${cause}.`, wayOut ?? "Correct it in the plan.");
    }
  }
}

export async function compilePlan(db: Database, id: string, plan: Definition): Promise<Program> {
  await loadParser();
  const compiled = await db.session((session) =>
    session.trial(async () => {
      const tenant = schemaOf(id) || undefined;
      const searchPath = [...searchPathWith(tenant, await readSearchPath(session))];
      const settings = await pinSettings(session, searchPath);
      await session.setLocal({ ...settings, lock_timeout: LOCK_TIMEOUT });
      const changes = await applicable(session, plan.changes);
      const skipped = await preflight(session, changes, searchPath);
      const catalog = reviseCatalog(
        await readCatalog(session, searchPath, mentionsOf(changes), tenant !== undefined),
        skipped,
      );
      const draft = new Draft(id, catalog, settings, plan.dualWrite === "app", plan.backfill?.triggers === "fire");
      const program = compile(draft, changes, plan.archive);
      await requireSlots(session, program.steps, catalog);
      const forSubscribers = await subscriberWarnings(session, draft, changes, program.steps);
      await runProbes(session, draft);
      const ofRows = [...(await rowWarnings(session, program.steps)), ...(await repeatWarnings(session, id))];
      return { ...program, warnings: [...program.warnings, ...ofRows, ...forSubscribers] };
    }),
  );
  const { watch } = compiled;
  return watch ? { ...compiled, watch: { ...watch, facts: await readFactsOnce(db, watch) } } : compiled;
}

export interface Compiled {
  readonly program: Program;
  readonly draft: Draft;
}

/** How far a plan in flight has got. */
export interface Progress {
  readonly settings: Program["settings"];
  /** The statements that it has run. */
  readonly ran: ReadonlySet<string>;
  /** Today's names of the tables that it has moved. */
  readonly moved: readonly Relation[];
  /** Whether to try its SQL again. */
  readonly probes: boolean;
  /** Takes its own work out of the catalog. */
  rewind(catalog: Catalog): Catalog;
}

/** `plan` has its changes as they were settled at the start. */
export function compileAgain(db: Database, id: string, plan: Definition, progress: Progress): Promise<Compiled> {
  const { settings, ran, moved, probes, rewind } = progress;
  return db.session((session) =>
    session.trial(async () => {
      await session.setLocal({ ...settings, lock_timeout: LOCK_TIMEOUT });
      const searchPath = await readSearchPath(session);
      const skipped = await preflight(session, plan.changes, searchPath, ran);
      const mentions = mentionsOf(plan.changes);
      const today = await readCatalog(
        session,
        searchPath,
        { ...mentions, tables: [...mentions.tables, ...moved] },
        Boolean(schemaOf(id)),
      );
      const draft = new Draft(
        id,
        reviseCatalog(rewind(today), skipped),
        settings,
        plan.dualWrite === "app",
        plan.backfill?.triggers === "fire",
      );
      const program = compile(draft, plan.changes, plan.archive);
      if (probes) await runProbes(session, draft);
      return { program, draft };
    }),
  );
}

/** Gives a plan's footprint by its names alone, for when it cannot be compiled until an earlier plan ends. */
export async function declaredFootprints(db: Database): Promise<(plan: Plan) => Footprint> {
  await loadParser();
  const place = await db.session(async (session) => {
    const searchPath = await readSearchPath(session);
    return { searchPath, relations: await readRelations(session, searchPath) };
  });
  return (plan) => {
    const declared = plan.changes.flatMap(declaredPaths);
    const paths = (all: typeof declared): string[][] =>
      all.flatMap(({ owner, columns }) => {
        const path =
          plan.schemas && owner.schema === undefined ? `*.${ident(owner.name)}` : qualified(locate(place, owner));
        return columns.length > 0 ? columns.map((column) => [path, column]) : [[path]];
      });
    return {
      changes: paths(declared.filter(({ isOnlyRead }) => !isOnlyRead)),
      uses: paths(declared.filter(({ isOnlyRead }) => isOnlyRead)),
    };
  };
}
