import { messageOf } from "../../errors.js";
import type { Logger } from "../../logger.js";
import type { Migration } from "../../plan/step.js";
import { schemaOf } from "../../plan/tenants.js";
import type { Transform } from "../../plan/transform.js";
import type { StoredBackfill } from "../../store/stored-backfill.js";

/** Loads a migration's function, or throws the reason why this process does not have it. */
export type FindTransform = (plan: string, migration: Migration, schema?: string) => Promise<Transform>;

const LOOK_AGAIN_MS = 5000;

/** The transforms that a worker has, by backfill. A plan file that arrives later is picked up. */
export class Transforms {
  private readonly known = new Map<string, { readonly run?: Transform; readonly at: number }>();

  constructor(
    private readonly find: FindTransform | undefined,
    private readonly logger: Logger,
  ) {}

  of({ id }: StoredBackfill): Transform | undefined {
    return this.known.get(id)?.run;
  }

  canRun(stored: StoredBackfill): boolean {
    return !stored.backfill.migration?.transform || this.of(stored) !== undefined;
  }

  /** Forgets the backfills that have ended, so that a retry loads its code afresh. */
  async keepUpWith(running: readonly StoredBackfill[]): Promise<void> {
    for (const id of this.known.keys()) if (!running.some((stored) => stored.id === id)) this.known.delete(id);
    for (const stored of running) if (!this.canRun(stored)) await this.load(stored);
  }

  private async load({ id, plan, key, backfill: { migration } }: StoredBackfill): Promise<void> {
    const before = this.known.get(id);
    const at = performance.now();
    if (!migration || (before && at - before.at < LOOK_AGAIN_MS)) return;
    try {
      this.known.set(id, { run: await this.find?.(plan, migration, schemaOf(key)), at });
    } catch (error) {
      this.known.set(id, { at });
      if (before) return;
      this.logger.warn(
        { plan, hint: "Start a worker whose plans folder holds the file that the plan was started from." },
        `This worker lacks the code of the transform in plan ${plan}, and leaves the job to one that has it: ${messageOf(error)}`,
      );
    }
  }
}
