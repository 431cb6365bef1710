import type { OnBatch } from "../backfill/attempt.js";
import type { Logger } from "../logger.js";
import type { Task } from "../plan/step.js";
import type { Database } from "../postgres/connection/database.js";
import type { Session } from "../postgres/connection/session.js";

/** Measures the steps of a rehearsal. */
export interface Observer {
  /** Runs a task's script in the session's open transaction, and commits it. */
  transaction(session: Session, task: Task, script: string): Promise<void>;
  /** Runs a long statement on the session with this server process. */
  statement(session: Session, pid: number, task: Extract<Task, { kind: "statement" }>): Promise<void>;
  readonly onBatch: OnBatch;
}

/** What every part of the engine works with. */
export interface Context {
  readonly db: Database;
  readonly logger: Logger;
  readonly plansDir: string;
  readonly observer?: Observer;
  /** Called once the store exists, before a plan starts or a worker begins. */
  readonly onStoreReady?: () => Promise<void>;
  /** Called when this process has started a plan, or has taken it a step further. */
  readonly onMoved?: (plan: string) => void;
  /** Who the audit trail names. */
  readonly actor: string;
  /** How long one try for a blocking lock may hold up the application. */
  readonly lockTimeoutMs: number;
  /** How long a step keeps trying for its locks. */
  readonly lockDeadlineMs: number;
  /** How long an approval watches for use of the old shape, at a gate without `quietFor`. */
  readonly watchMs: number;
}
