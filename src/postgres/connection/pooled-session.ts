import type { ClientBase, QueryResultRow } from "pg";
import { messageOf } from "../../errors.js";
import { sqlState } from "./pg-error.js";
import { poolerRefusal } from "./pooler.js";
import { Session } from "./session.js";
import { SETTINGS } from "./settings.js";

/** Behind a pooler only a transaction is ours, so every statement runs in one, and the settings end with it. */
export class PooledSession extends Session {
  private isOpen = false;

  constructor(
    client: ClientBase,
    /** Runs at the start of each transaction. */
    private readonly onBegin: (tx: Session) => Promise<void>,
  ) {
    super(client);
  }

  override async query<Row extends QueryResultRow = QueryResultRow>(
    sql: string,
    values?: readonly unknown[],
  ): Promise<Row[]> {
    if (!this.isOpen) return this.trial(() => super.query<Row>(sql, values));
    return super.query<Row>(sql, values);
  }

  /** A pooled session is lent for reading, so it commits nothing. */
  override transaction<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.trial(async () => {
      await this.query("set transaction read only");
      return work();
    });
  }

  override async trial<Result>(work: () => Promise<Result>): Promise<Result> {
    this.isOpen = true;
    try {
      return await super.trial(async () => {
        await this.query(`set local ${SETTINGS.join("; set local ")}`);
        await this.onBegin(this);
        return work();
      });
    } catch (error) {
      // A pooler in statement mode allows no transaction. 25006 is a write, as when the store needs an upgrade.
      const isRefused =
        sqlState(error) === "25006" || (sqlState(error) === "08P01" && /statement pooling/.test(messageOf(error)));
      throw isRefused ? poolerRefusal("transaction") : error;
    } finally {
      this.isOpen = false;
    }
  }
}
