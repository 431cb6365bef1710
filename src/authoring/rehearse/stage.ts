// Moves plans on the copy, with the engine that `up` and `rollback` use.

import { Admission } from "../../engine/admission/admission.js";
import { loadSources, type Source } from "../../engine/admission/sources.js";
import { control, resume, retry } from "../../engine/commands/controls.js";
import { rollback } from "../../engine/commands/rollback.js";
import { Runner } from "../../engine/commands/runner.js";
import type { Context } from "../../engine/context.js";
import { takeInventory } from "../../engine/inventory.js";
import type { BadRow } from "../../engine/reports.js";
import { failureOf } from "../../engine/steps/failure.js";
import { markApproved } from "../../engine/transitions.js";
import { BellowsError } from "../../errors.js";
import { type Gate, isInFlight } from "../../plan/lifecycle.js";
import type { Plan } from "../../plan/schema.js";
import { readLastFailedBackfill } from "../../store/backfills.js";
import { writePlan } from "../../store/plans.js";
import { currentStep, gateOf, type StoredPlan } from "../../store/stored-plan.js";
import { factsOf, readSchema } from "./copy/schema.js";
import type { SchemaSample } from "./reports.js";
import { reading } from "./source.js";

/** A copy has no traffic to wait for or to spare. The limits that protect its server stay. */
function unhindered(source: Source, sample: SchemaSample | undefined): Source {
  const {
    gates: _gates,
    backfill: { maxRowsPerSecond: _rate, probe: _probe, ...backfill } = {},
    ...rest
  } = source.definition;
  return { ...source, definition: narrowed({ ...rest, backfill }, sample) };
}

/** One schema at a time, so that the steps of one do not slow those of another. */
function narrowed(plan: Plan, sample: SchemaSample | undefined): Plan {
  return sample ? { ...plan, schemas: sample.taken.map(({ name }) => name), fanOut: { concurrency: 1 } } : plan;
}

export class Stage {
  constructor(
    private readonly context: Context,
    private readonly samples: ReadonlyMap<string, SchemaSample>,
    private readonly signal: AbortSignal | undefined,
  ) {}

  /** Starts the plan if need be, and runs it to its end or up to a gate. Throws what stops it. */
  async forward(id: string, until?: Gate): Promise<StoredPlan> {
    const { context, signal } = this;
    await this.start(id);
    const runner = new Runner(context, [id], { signal });
    try {
      for (;;) {
        const plan = await runner.advance(id);
        if (!plan) {
          await runner.idle();
          continue;
        }
        const failure = failureOf(plan);
        if (failure) throw failure;
        if (plan.state !== "waiting" || gateOf(currentStep(plan)) === until) return plan;
        await control(context, id, (tx, now, by) => markApproved(tx, now, { by, reason: "A rehearsal" }));
      }
    } finally {
      await runner.stop();
    }
  }

  async back(id: string): Promise<void> {
    await rollback(this.context, { id, autoApprove: true, acceptDataLoss: true, signal: this.signal });
  }

  schema(): Promise<Set<string>> {
    return reading(this.context.db, this.signal, async (tx) => factsOf(await readSchema(tx)));
  }

  async badRows(id: string): Promise<{ badRowCount: number; badRows: readonly BadRow[] }> {
    const { badRowCount = 0, badRows = [] } = (await readLastFailedBackfill(this.context.db, id)) ?? {};
    return { badRowCount, badRows };
  }

  private async start(id: string): Promise<void> {
    const { context } = this;
    const entries = await takeInventory(context);
    const [source] = await loadSources(
      context,
      entries.filter((entry) => entry.id === id),
    );
    const state = source?.stored?.state ?? "pending";
    const sample = this.samples.get(id);
    if (source?.stored && sample && isInFlight(state))
      await writePlan(context.db, { ...source.stored, definition: narrowed(source.stored.definition, sample) });
    if (state === "paused" || state === "failed") await control(context, id, state === "paused" ? resume : retry);
    if (!source || isInFlight(state) || state === "done") return;
    const mover = { by: context.actor, autoApprove: false };
    const waitsFor = await new Admission(context, entries, [source]).start(
      unhindered(source, sample),
      mover,
      this.signal,
    );
    if (waitsFor.length === 0) return;
    const message = `Plan ${id} waits for ${waitsFor.join(", ")}, which must finish first.`;
    throw new BellowsError("plan_blocked", message, "`bellows status` shows what to do next.");
  }
}
