import type { Context } from "../../engine/context.js";
import { BellowsError } from "../../errors.js";
import type { Logger } from "../../logger.js";
import { listPlanFiles } from "../../plan/read/plans-folder.js";
import type { Database } from "../../postgres/connection/database.js";
import { completeCopy, placeCopy } from "./copy/copy.js";
import type { Login } from "./copy/copy-database.js";
import { findServerWideChanges, requireContained } from "./copy/server-wide-changes.js";
import { type PlansToRehearse, readPlansToRehearse } from "./plans-to-rehearse.js";
import { Recorder } from "./recorder.js";
import type { CopyReport, PlanRehearsal, RehearsalReport, RehearseOptions } from "./reports.js";
import { findingOf, notRun, roundTrip } from "./round-trip.js";
import { NO_SAMPLES, type Samples, sampleSchemas } from "./sample-schemas.js";
import { reading } from "./source.js";
import { Stage } from "./stage.js";

const NOTHING: RehearsalReport = { version: 1, ok: true, copy: null, appliedFirst: [], plans: [] };

const CANCEL_OTHERS = `select pg_catalog.pg_cancel_backend(pid) from pg_catalog.pg_stat_activity
  where datname = current_database() and usename = session_user and pid <> pg_catalog.pg_backend_pid()`;

function checkOptions({ sample, template, scratchUrl, embedded }: RehearseOptions): void {
  function refuse(message: string, hint: string): never {
    throw new BellowsError("bad_usage", message, hint);
  }
  if (sample !== undefined && sample !== "all" && !(Number.isInteger(sample) && sample >= 0)) {
    refuse(`The sample is ${sample}.`, 'Give a whole number of rows, or "all".');
  }
  if (sample !== undefined && template !== undefined)
    refuse("--sample and --template exclude each other.", "Give one of the two.");
  if (embedded && (template !== undefined || scratchUrl !== undefined)) {
    refuse("--embedded goes with neither --template nor --scratch-url.", "Leave one of them out.");
  }
  if (scratchUrl !== undefined && !/^(postgres(ql)?:\/\/|socket:|\/)/i.test(scratchUrl)) {
    refuse("The scratch URL does not start with postgres://.", "Write it as postgres://user@host:5432/database.");
  }
}

async function perform(
  context: Context,
  plansToRehearse: PlansToRehearse,
  { byPlan }: Samples,
  copy: CopyReport,
  options: RehearseOptions,
): Promise<RehearsalReport> {
  const { signal, onProgress = () => {} } = options;
  const warnings = new Set<string>();
  const { logger: outer } = context;
  const logger: Logger = {
    debug: (fields, message) => outer.debug(fields, message),
    info: (fields, message) => outer.debug(fields, message),
    warn: (_fields, message) => void warnings.add(message),
    error: (fields, message) => outer.debug(fields, message),
  };
  const recorder = new Recorder(context.db, copy.tables);
  const stage = new Stage({ ...context, logger, observer: recorder }, byPlan, signal);
  const appliedFirst: string[] = [];
  const plans: PlanRehearsal[] = [];
  let canGoOn = true;
  for (const { id } of plansToRehearse.first) {
    onProgress(`${id}: applied first`);
    const error = await stage.forward(id).then(() => undefined, findingOf);
    if (error) {
      const rows = error.code === "bad_rows" ? await stage.badRows(id) : {};
      plans.push({ ...notRun(id), outcome: "failed", error: { ...error, leg: "forward" }, ...rows });
      canGoOn = false;
      break;
    }
    appliedFirst.push(id);
  }
  for (const source of plansToRehearse.rehearsed) {
    if (!canGoOn) {
      plans.push(notRun(source.id));
      continue;
    }
    const { report, finished } = await roundTrip({ stage, recorder, warnings, onProgress }, source);
    plans.push(report);
    canGoOn = finished;
  }
  return {
    version: 1,
    ok: plans.every(({ outcome }) => outcome !== "failed"),
    copy,
    appliedFirst,
    plans: plans.map((plan) => (byPlan.has(plan.id) ? { ...plan, schemas: byPlan.get(plan.id) } : plan)),
  };
}

async function rehearseFrom(context: Context, login: Login, options: RehearseOptions): Promise<RehearsalReport> {
  const { db, plansDir, logger } = context;
  const { id, template, signal, onProgress } = options;
  const plansOf = (of: Database): Promise<PlansToRehearse> =>
    reading(of, signal, (tx) => readPlansToRehearse(tx, plansDir, id));
  // A template has a history of its own, which can be read only once it is copied.
  const known = template === undefined ? await plansOf(db) : undefined;
  if (known?.rehearsed.length === 0 || (id === undefined && (await listPlanFiles(plansDir)).length === 0))
    return NOTHING;
  const serverWideChangesOf = (plans: PlansToRehearse | undefined): ReturnType<typeof findServerWideChanges> =>
    findServerWideChanges([...(plans?.first ?? []), ...(plans?.rehearsed ?? [])].map(({ definition }) => definition));

  const samples = known ? await sampleSchemas(db, [...known.first, ...known.rehearsed], signal) : NO_SAMPLES;
  onProgress?.("Making the copy");
  const source = await reading(db, signal, async (_tx, traits) => traits);
  const copyDatabase = await placeCopy(
    login,
    { source, template, logger, signal },
    options,
    await serverWideChangesOf(known),
  );
  // A step's transaction heeds no signal, and on a copy nothing is lost by cutting it short.
  const cutShort = (): void => void copyDatabase.db.query(CANCEL_OTHERS).catch(() => {});
  signal?.addEventListener("abort", cutShort);
  try {
    const plansToRehearse = known ?? (await plansOf(copyDatabase.db));
    if (plansToRehearse.rehearsed.length === 0) return NOTHING;
    if (!known) requireContained(await serverWideChangesOf(plansToRehearse));
    const copy = await completeCopy(db, copyDatabase, options, samples.leftOut);
    // Without `onStoreReady`, and with nothing to deliver them, the copy sends no notification.
    return await perform(
      { ...context, db: copyDatabase.db, onStoreReady: undefined },
      plansToRehearse,
      samples,
      copy,
      options,
    );
  } finally {
    signal?.removeEventListener("abort", cutShort);
    onProgress?.("Removing the copy");
    await copyDatabase.remove();
  }
}

/** `login` leads to `context.db`, which is only ever read, and whose server may be asked for a new database. */
export async function rehearse(context: Context, login: Login, options: RehearseOptions): Promise<RehearsalReport> {
  checkOptions(options);
  try {
    return await rehearseFrom(context, login, options);
  } catch (cause) {
    if (!options.signal?.aborted) throw cause;
    throw new BellowsError("interrupted", "Interrupted.", "The source was not changed.", { cause });
  }
}
