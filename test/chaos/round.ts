// One plan on one fresh database, with its traffic and its processes.
import { setTimeout as sleep } from "node:timers/promises";
import type { Step } from "../../src/plan/step.js";
import type { Cluster, Inspector } from "./cluster.js";
import type { Findings } from "./findings.js";
import { Fleet, type Member } from "./fleet.js";
import { type Random, seeded } from "./random.js";
import { Traffic } from "./traffic.js";
import type { Message } from "./wire.js";

export const DATABASE = "chaos";
export const BATCH = /select bellows\.(run|migrate)_batch\(/;
const MOST_BATCHES = 1000;
/** Since the last fault or batch. Far above the longest recovery, so that a busy machine is not taken for a stuck plan. */
const PATIENCE_MS = 300_000;

export interface Position {
  readonly run: number;
  readonly cursor: number;
  readonly state: string;
  readonly approved: boolean;
  readonly isGoingBack: boolean;
  readonly error: object | null;
  readonly steps: Step[];
  readonly step: Step | undefined;
  /** The column of the fault table. */
  readonly phase: string;
}

/** Decides which faults a round gets, and where. */
export interface Script {
  readonly workers: number;
  onMessage?(round: Round, member: Member, message: Message): Promise<void>;
  /** While the plan waits, with the releases of that gate running. */
  atGate?(round: Round, at: Position): Promise<void>;
  atEnd?(round: Round): void;
}

export interface Setup {
  readonly name: string;
  readonly cluster: Cluster;
  readonly db: Inspector;
  readonly findings: Findings;
  readonly packageDir: string;
  readonly cwd: string;
  readonly stallMs: number;
  readonly script: Script;
}

export class Round {
  readonly fleet: Fleet;
  readonly traffic: Traffic;
  readonly random: Random;
  /** Faults that have not ended yet. */
  readonly lasting = new Set<Promise<unknown>>();
  /** The commands that the operator has reason to run now, and so may run twice. */
  rivals: string[][] = [["up"]];
  isOver = false;
  private batches = 0;
  /** By digest, since a plan that is compiled again gets other steps within one run. */
  private readonly steps = new Map<string, Step[]>();

  constructor(readonly setup: Setup) {
    const { name, cluster, findings, script, stallMs } = setup;
    this.random = seeded(name);
    this.traffic = new Traffic({ cluster, database: DATABASE, findings, stallMs, random: seeded(name, "traffic") });
    const onMessage = async (member: Member, message: Message) => {
      if (BATCH.test(message.text)) this.batches++;
      if (!this.isOver && !member.isOver) await this.guard(script.onMessage?.(this, member, message));
    };
    this.fleet = new Fleet({ ...setup, url: cluster.url(DATABASE), onMessage });
  }

  /** Changes with each fault, and with each of a round's first batches: a slow backfill is not stuck, but an endless one is. */
  private get activity() {
    return this.setup.findings.faults.length + Math.min(this.batches, MOST_BATCHES);
  }

  /** Undefined until the plan is stored. */
  async position(): Promise<Position | undefined> {
    const { admin } = this.setup.db;
    if (this.steps.size === 0 && !(await admin("select to_regclass('bellows.plans') as found"))[0].found) return;
    const [plan] = await admin(
      `select run, cursor, state, approved, error, rollback_steps is not null as "isGoingBack",
         digest, case when digest <> all ($1) then steps end as steps
       from bellows.plans, coalesce(rollback_steps, program->'steps') as steps, md5(steps::text) as digest`,
      [[...this.steps.keys()]],
    );
    if (!plan) return;
    if (plan.steps) this.steps.set(plan.digest, plan.steps);
    const steps = this.steps.get(plan.digest) ?? [];
    const step = steps[plan.cursor];
    const forward = step?.kind === "gate" ? "gate" : (step?.phase ?? "end");
    return { ...plan, steps, step, phase: plan.isGoingBack ? "rollback" : forward };
  }

  /** Runs a fault beside the round. */
  keep(fault: Promise<unknown>) {
    const kept = this.guard(fault).finally(() => this.lasting.delete(kept));
    this.lasting.add(kept);
    return kept;
  }

  /** Throws once the round has a violation, of which waiting too long is one. */
  async until(what: string, probe: () => unknown) {
    const { findings } = this.setup;
    let since = performance.now();
    for (let seen = this.activity; ; await sleep(200)) {
      if (this.isOver || findings.violations.length > 0) throw new Error("The round is over");
      if (await probe()) return;
      if (seen !== this.activity) [seen, since] = [this.activity, performance.now()];
      if (performance.now() - since < PATIENCE_MS) continue;
      const sessions = await this.setup.db.admin(`select pid, state, wait_event, left(query, 80) as query
        from pg_stat_activity where starts_with(application_name, 'bellows')`);
      findings.violate("stuck plan", `waited in vain until ${what}. Sessions: ${JSON.stringify(sessions)}`);
    }
  }

  /** An error of the harness's own fails the round, unless it follows from an earlier violation. */
  async guard(work: Promise<unknown> | undefined) {
    const { findings } = this.setup;
    await work?.catch((error) => {
      if (!this.isOver && findings.violations.length === 0) findings.violate("harness", error.stack);
    });
  }
}
