import type { Database } from "../db/database.js";
import type { Logger } from "../logger.js";

/** What every part of the engine works with. */
export interface Context {
  readonly db: Database;
  readonly logger: Logger;
  readonly plansDir: string;
  /** Called once the store exists, before a plan starts or a worker begins. */
  readonly onStoreReady?: () => Promise<void>;
  /** Who the audit trail names. */
  readonly actor: string;
  /** How long one try for a blocking lock may hold up the application. */
  readonly lockTimeoutMs: number;
  /** How long a step keeps trying for its locks. */
  readonly lockDeadlineMs: number;
  /** How long an approval watches for use of the old shape, at a gate without `quietFor`. */
  readonly watchMs: number;
}
