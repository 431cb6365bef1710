import pg from "pg";
import { plainName } from "./plain-table.js";
import type { Row } from "./statements.js";

/** The application's one connection to one of the two tables. Every value is read as text. */
export class Session {
  private readonly client: pg.Client;
  private isInTransaction = false;

  constructor(url: string, schema: string) {
    const types = { getTypeParser: () => (text: string) => text };
    this.client = new pg.Client({ connectionString: url, options: `-c search_path=${schema}`, types });
  }

  connect = () => this.client.connect();
  close = () => this.client.end();
  query = async (sql: string): Promise<Row[]> => (await this.client.query(sql)).rows;

  async everything() {
    const { rows, fields } = await this.client.query("select * from t order by 1");
    return { rows: rows as Row[], columns: fields.map(({ name }) => name) };
  }

  /** Marks the place that `takeBack` returns to. Sequences may have gaps, so both tables' start anew at `serial`. */
  async mark(serial: number) {
    await this.client.query(`${this.isInTransaction ? "" : "begin;"} savepoint mark;
      select setval(oid, ${serial}) from pg_class where relkind = 'S' and relnamespace = current_schema()::regnamespace`);
    this.isInTransaction = true;
  }

  takeBack = () => this.query("rollback to mark");

  async commit() {
    if (this.isInTransaction) await this.client.query("commit");
    this.isInTransaction = false;
  }

  /** What the application sees: the count and the returned rows, or the SQLSTATE and the constraint. */
  async attempt(sql: string): Promise<{ outcome: string; error?: pg.DatabaseError }> {
    try {
      const { rows, rowCount } = await this.client.query(sql);
      return { outcome: `${rowCount} rows ${show(rows)}` };
    } catch (error) {
      if (!(error instanceof pg.DatabaseError)) throw error;
      await this.takeBack();
      return { outcome: `error ${error.code} ${error.constraint ?? plainName(error.column ?? "")}`, error };
    }
  }

  /** Which of several broken constraints PostgreSQL reports is not fixed. This finds them all, and changes nothing. */
  async everyError(sql: string) {
    const outcomes: string[] = [];
    for (let without = ""; ; ) {
      const { outcome, error } = await this.attempt(without + sql).catch(() => ({ outcome: "", error: undefined }));
      await this.takeBack();
      if (!error?.code?.startsWith("23") || outcomes.includes(outcome)) return outcomes;
      outcomes.push(outcome);
      const constraint = error.constraint?.replace(/_(low|high)_/, "_");
      without += `alter table t ${constraint ? `drop constraint ${constraint}` : `alter ${error.column} drop not null`};`;
    }
  }
}

export const show = (rows: readonly Row[] = []) =>
  rows
    .map((row) => `(${Object.values(row).map(String).join(", ")})`)
    .sort()
    .join(" ");
