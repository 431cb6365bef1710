import { isRefusal, refusal } from "../../errors.js";
import { conflicts } from "../../plan/footprint.js";
import { isInFlight, type State } from "../../plan/lifecycle.js";
import { displayPath } from "../../plan/read/bad-file.js";
import { withPastedSpace } from "../../plan/read/pasted.js";
import { readText } from "../../plan/read/text.js";
import type { Footprint, Program } from "../../plan/step.js";
import { lockKey } from "../../postgres/connection/advisory-lock.js";
import { discardBackfills } from "../../store/backfills.js";
import { openStore } from "../../store/migrate.js";
import { readPlans, readStates, writePlan } from "../../store/plans.js";
import { firstPosition, NO_PROGRAM } from "../../store/stored-plan.js";
import { forgetTenants } from "../../store/tenants.js";
import { isWanted, withAssertions } from "../conditions.js";
import type { Context } from "../context.js";
import { checkProbe } from "../health.js";
import type { Entry } from "../inventory.js";
import { type Mover, settle, transition } from "../transitions.js";
import { inTurn } from "../waiting.js";
import { requireAllowed } from "./allow.js";
import { compilePlan, declaredFootprints } from "./compile.js";
import { install } from "./install.js";
import { refuseCopy } from "./once.js";
import { Order } from "./order.js";
import type { Source } from "./sources.js";
import { compileForAll } from "./tenants.js";

export interface Assessment {
  /** The plans that must get further first. */
  readonly waitsFor: readonly string[];
  /** Missing if the plan cannot be compiled until they have. */
  readonly program?: Program;
}

/** The program of a plan whose `when` is false. */
const SKIPPED: Program = { ...NO_PROGRAM, warnings: ["Its `when` is false, so the plan is skipped."] };

/** Decides when plans may start, and starts them. One serves one command. */
export class Admission {
  /** The best that is known of each plan that has not started. */
  private readonly footprints = new Map<string, Footprint>();
  private readonly order: Order;
  private hasStore = false;

  /** `sources` holds at least every pending plan before those that will be asked about. */
  constructor(
    private readonly context: Context,
    private readonly entries: readonly Entry[],
    private readonly sources: readonly Source[],
  ) {
    this.order = new Order(entries, sources);
  }

  async assess(source: Source): Promise<Assessment> {
    return this.assessAmong(source, await this.states());
  }

  /** Starts the plan, unless another process just has. Returns the plans that it must wait for instead. */
  start(source: Source, mover: Mover, signal: AbortSignal | undefined): Promise<readonly string[]> {
    const { db, logger } = this.context;
    // One start at a time: no rival can appear, or alter what we compile against, between the check and the insert.
    return db.session((session) =>
      inTurn(session, lockKey("start"), signal, async () => {
        const states = await this.states();
        if (states.get(source.id) !== source.stored?.state) return [];
        const { waitsFor, program } = await this.assessAmong(source, states);
        if (!program || waitsFor.length > 0) return waitsFor;
        for (const warning of program.warnings) logger.warn({ plan: source.id }, warning);
        await install(this.context, program);
        await this.context.onStoreReady?.();
        await session.transaction(async () => {
          const [earlier] = await readPlans(session, [source.id]);
          if (earlier) await discardBackfills(session, source.id);
          if (earlier) await forgetTenants(session, source.id);
          const plan = firstPosition(
            source.id,
            source.definition,
            { ...program, fileDigest: source.fileDigest },
            earlier,
          );
          await writePlan(session, { ...plan, state: "running" });
          if (program === SKIPPED) {
            const reason = `Its condition is false: ${source.definition.when}`;
            await transition(session, plan, { state: "skipped" }, { event: "skipped", by: mover.by, reason });
            return;
          }
          const cause = { event: "started", by: mover.by, reason: earlier ? "Started again" : "Started" };
          await settle(session, await transition(session, plan, { state: "running" }, cause), mover);
        });
        if (program !== SKIPPED) this.context.onMoved?.(source.id);
        return [];
      }),
    );
  }

  private async states(): Promise<Map<string, State>> {
    const { db } = this.context;
    this.hasStore ||= await openStore(db);
    return this.hasStore ? readStates(db) : new Map();
  }

  private async footprintOf({ id, definition }: Source): Promise<Footprint> {
    const footprint = this.footprints.get(id) ?? (await declaredFootprints(this.context.db))(definition);
    this.footprints.set(id, footprint);
    return footprint;
  }

  /** A refusal names the plan's file. */
  private assessAmong(source: Source, states: ReadonlyMap<string, State>): Promise<Assessment> {
    return this.judge(source, states).catch(async (error: unknown) => {
      const file = this.entries.find(({ id }) => id === source.id)?.file;
      if (!file || !isRefusal(error)) throw error;
      throw withPastedSpace(error.at(displayPath(file)), await readText({ path: file, code: "invalid_plan" }));
    });
  }

  /** Undefined if the plan's `when` is false. */
  private async compile(source: Source): Promise<Program | undefined> {
    const { db } = this.context;
    const { id, definition } = source;
    if (definition.fanOut && !definition.schemas)
      throw refusal(`Plan ${id} has \`fanOut\`, but no \`schemas\`.`, "Add the one, or remove the other.");
    if (!definition.schemas && !(await isWanted(db, id, definition))) return undefined;
    await refuseCopy(this.context, source, this.hasStore, this.sources);
    if (definition.schemas) return compileForAll(db, id, definition);
    const compiled = withAssertions(await compilePlan(db, id, definition), definition);
    return { ...compiled, warnings: [...compiled.warnings, ...(await requireAllowed(db, id, definition))] };
  }

  private async judge(source: Source, states: ReadonlyMap<string, State>): Promise<Assessment> {
    const { db } = this.context;
    const unfinished = this.order
      .after(source.id)
      .filter((id) => states.get(id) !== "done" && states.get(id) !== "skipped");
    if (unfinished.length > 0) return { waitsFor: unfinished };
    const inFlight = [...states].filter(([, state]) => isInFlight(state)).map(([id]) => id);
    const rivals = new Map<string, Footprint>();
    for (const plan of inFlight.length > 0 ? await readPlans(db, inFlight) : []) {
      rivals.set(plan.id, plan.program.footprint);
    }
    for (const other of this.sources) {
      if (other.id >= source.id || states.has(other.id) || this.order.follows(other.id, source.id)) continue;
      rivals.set(other.id, await this.footprintOf(other));
    }
    const clashing = (footprint: Footprint): string[] =>
      [...rivals.entries()].filter(([, rival]) => conflicts(footprint, rival)).map(([id]) => id);

    // By names first: what the plan builds on may not exist until a rival is done.
    const waitsFor = rivals.size > 0 ? clashing(await this.footprintOf(source)) : [];
    if (waitsFor.length > 0) return { waitsFor: waitsFor.sort() };
    const program = await this.compile(source);
    if (!program) return { waitsFor, program: SKIPPED };
    await checkProbe(db, source.id, source.definition.backfill?.probe, program);
    this.footprints.set(source.id, program.footprint);
    return { waitsFor: clashing(program.footprint).sort(), program };
  }
}
