import { loadPlan } from "../../compiler/load-plan.js";
import type { Context } from "../../engine/context.js";
import { listEntries } from "../../engine/inventory.js";
import { problemOf } from "../../engine/plan-files.js";
import { BellowsError } from "../../errors.js";
import type { NotifyOptions } from "../../notify-options.js";
import { isInFlight, type State } from "../../plan/lifecycle.js";
import type { Plan } from "../../plan/schema.js";
import { isConnectionLost, sqlState, toBellowsError } from "../../postgres/connection/pg-error.js";
import type { Pooling } from "../../postgres/connection/pooler.js";
import type { Queryable, Session } from "../../postgres/connection/session.js";
import { STORE_VERSION, storedVersion } from "../../store/migrate.js";
import { readBacklog } from "../../store/outbox.js";
import { readPlans, readStates } from "../../store/plans.js";
import type { StoredPlan } from "../../store/stored-plan.js";
import { readTenantIds } from "../../store/tenants.js";
import { checkDrift } from "./drift.js";
import { type Finding, orFine, problem } from "./finding.js";
import { checkLeftovers } from "./leftovers.js";
import { checkPrivileges } from "./privileges.js";
import type { DoctorCheck, DoctorFinding, DoctorReport } from "./reports.js";
import { checkPooler, checkServer, checkStatements, checkStore } from "./setup.js";
import { checkTriggers } from "./triggers.js";
import { checkNotifications, checkWorkers, type Look } from "./work.js";

/** One snapshot, so that a plan's position and the catalog agree even while it moves. */
const BEGIN = `begin isolation level repeatable read read only;
  set local lock_timeout = '2s'; set local statement_timeout = '30s'; set local datestyle = 'ISO'`;

function asProblem(error: unknown): Finding {
  const { message, hint } = toBellowsError(error);
  return problem(message, hint);
}

class Examination {
  readonly findings: DoctorFinding[] = [];
  /** Undefined if the store cannot be read. */
  private version: number | undefined;
  private readonly toRun = new Map<string, Plan>();

  constructor(
    private readonly db: Context["db"],
    private readonly session: Session,
  ) {}

  async run(pooling: Pooling, plansDir: string, notify: NotifyOptions | undefined): Promise<void> {
    const { look } = this;
    await this.check("server", () => checkServer(this.session));
    await this.check("pooler", async () => checkPooler(pooling));
    await this.check("store", async () => {
      this.version = await look(storedVersion);
      return checkStore(this.version);
    });
    if (this.version !== undefined) await this.check("plans", () => this.checkPlans(plansDir));
    await this.check("privileges", () => look((q) => checkPrivileges(q, this.toRun)));
    await this.check("pg_stat_statements", () => look(checkStatements));
    if (this.version === undefined) return;
    await this.check("triggers", () => look(async (q) => checkTriggers(q, await this.withSchemas(q))));
    await this.check("drift", () => look(async (q) => checkDrift(q, await this.withSchemas(q))));
    await this.check("leftovers", () => look(async (q) => checkLeftovers(q, await this.withSchemas(q))));
    if (this.version === 0) await this.check("notifications", async () => checkNotifications([], notify));
    if (this.version !== STORE_VERSION) return;
    await this.check("workers", async () => checkWorkers(look, await look((q) => this.inFlight(q))));
    await this.check("notifications", async () => checkNotifications(await look(readBacklog), notify));
  }

  private readonly look: Look = async (read) => {
    try {
      await this.session.query(BEGIN);
      await this.db.setLocalSearchPath(this.session);
      return await read(this.session);
    } finally {
      await this.session.abandon();
    }
  };

  /** A check that the server refuses is a finding, and the others still run. */
  private async check(check: DoctorCheck, examine: () => Promise<Finding[]>): Promise<void> {
    const findings = await examine().catch((error: unknown) => {
      if (isConnectionLost(error) || !(error instanceof BellowsError || sqlState(error))) throw error;
      return [asProblem(error)];
    });
    this.findings.push(...findings.map((finding) => ({ check, ...finding })));
  }

  private async states(q: Queryable): Promise<Map<string, State>> {
    return this.version ? readStates(q) : new Map();
  }

  private async inFlight(q: Queryable): Promise<StoredPlan[]> {
    const ids = [...(await this.states(q))].filter(([, state]) => isInFlight(state)).map(([id]) => id);
    return ids.length > 0 ? readPlans(q, ids) : [];
  }

  /** The plans in flight, and the parts of plans that are in flight in one schema. */
  private async withSchemas(q: Queryable): Promise<StoredPlan[]> {
    const ids = this.version ? await readTenantIds(q, ["running", "waiting", "failed"]) : [];
    return [...(await this.inFlight(q)), ...(ids.length > 0 ? await readPlans(q, ids) : [])];
  }

  private async checkPlans(plansDir: string): Promise<Finding[]> {
    const findings: Finding[] = [];
    const inFlight = await this.look((q) => this.inFlight(q));
    for (const { id, definition, error } of inFlight) {
      this.toRun.set(id, definition);
      if (error) findings.push(problem(`Plan ${id} has failed. ${error.message}`, error.hint));
    }
    const states = await this.look((q) => this.states(q));
    const entries = await this.look((q) => listEntries(q, plansDir, states.size > 0));
    const ids = entries.filter(({ file, state }) => file && state !== "pending").map(({ id }) => id);
    for (const stored of ids.length > 0 ? await this.look((q) => readPlans(q, ids)) : []) {
      const found = await problemOf(stored.id, entries.find(({ id }) => id === stored.id)?.file, stored);
      if (found) findings.push(problem(found.message, found.hint));
    }
    const pending = entries.flatMap(({ id, file, state }) => (file && state === "pending" ? [{ id, file }] : []));
    for (const file of pending) {
      try {
        this.toRun.set(file.id, await loadPlan(file));
      } catch (error) {
        findings.push(asProblem(error));
      }
    }
    return orFine(findings, `${pending.length} pending, ${inFlight.length} in flight, none failed.`);
  }
}

/** Looks for what would stop or harm a plan. It neither creates nor upgrades the store. */
export async function doctor({ db, plansDir }: Context, notify: NotifyOptions | undefined): Promise<DoctorReport> {
  const pooling = await db.pooling();
  // Through a pooler, the settings of an ordinary session would stay behind for the application.
  const findings = await db.bareSession(async (session) => {
    const examination = new Examination(db, session);
    await examination.run(pooling, plansDir, notify).catch((error: unknown) => {
      // In statement mode a pooler hangs up on the first transaction.
      if (pooling !== "transaction" || !isConnectionLost(error)) throw error;
    });
    return examination.findings;
  });
  return { version: 1, ok: findings.every(({ level }) => level !== "problem"), findings };
}
