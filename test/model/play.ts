// Plays one scenario on both tables, and compares them after every step.
import type { Bellows } from "../../src/index.js";
import { isRelaxed, misfits, move, plainName, prepare, type Stage } from "./plain-table.js";
import { namesMisfit, verifyFaults } from "./reports.js";
import { letShadowsBeWritten } from "./sabotage.js";
import type { Move, Scenario } from "./scenarios.js";
import { type Session, show } from "./session.js";
import { type Row, type Statement, write } from "./statements.js";
import { changesOf, createTable, namesIn, type Release, SURROUNDINGS, type Table } from "./tables.js";

export const PLAN = "20260101000000_model";

export class Play {
  /** What was sent to the table under the plan, as a script. */
  readonly log: string[] = [];
  readonly disagreements: string[] = [];
  /** Each statement that was compared, as its stage and its habit, and each move. */
  readonly covered: string[] = [];
  private stage: Stage = "before";
  private isVerified = false;
  private readonly loaded: Record<Release, Row[]> = { old: [], new: [] };
  private readonly saved: Partial<Record<Release, Row>> = {};
  private readonly needsRelease: boolean;

  constructor(
    private readonly table: Table,
    private readonly real: Session,
    private readonly plain: Session,
    private readonly bellows: Bellows,
    private readonly sabotage: boolean,
  ) {
    this.needsRelease = changesOf(table).some(({ op }) => op !== "changeColumnType");
  }

  async run({ first, rounds, last }: Scenario) {
    this.log.push(`${createTable(this.table)};`, `-- changes: ${JSON.stringify(changesOf(this.table))}`);
    await this.real.query(`${SURROUNDINGS}; ${createTable(this.table)}`);
    await this.plain.query(`create schema plain; ${SURROUNDINGS}; ${createTable(this.table)}; ${prepare(this.table)}`);
    for (const statement of first) await this.send(statement);
    // A write can be lost at the next move, so there always is one.
    for (const round of [...rounds, { move: last, statements: [] }]) {
      if (this.stage === "done") return;
      await this.commit();
      const problem = await this.move(round.move).then(
        () => this.difference(),
        (error: Error) => error.message,
      );
      if (problem) return this.disagree(`a move: ${problem}`);
      if (this.sabotage) await letShadowsBeWritten(this.real);
      const isInFlight = !["before", "done"].includes(this.stage);
      for (const statement of round.statements.slice(0, isInFlight ? undefined : 6)) await this.send(statement);
    }
  }

  private get releases(): Release[] {
    if (!this.needsRelease || this.stage === "before" || this.stage === "filling") return ["old"];
    return this.stage === "both" || this.stage === "reverting" ? ["old", "new"] : ["new"];
  }

  private disagree(text: string) {
    this.disagreements.push(`${this.stage}, ${text}`);
    this.log.push(`-- DISAGREES at ${text.replaceAll("\n", "\n-- ")}`);
  }

  private async commit() {
    await Promise.all([this.real.commit(), this.plain.commit()]);
  }

  private async difference() {
    const names = [...new Set(this.releases.flatMap((release) => namesIn(this.table, release)))];
    const [real, plain] = await Promise.all([
      this.real.query(`select ${names} from t`).then(show),
      this.plain.query(`select ${names.map((name) => `${plainName(name)} as ${name}`)} from t`).then(show),
    ]);
    if (real !== plain) return `the rows differ (${names.join(", ")})\n  found    ${real}\n  expected ${plain}`;
    return this.stage === "filling" ? undefined : this.staleShadow();
  }

  /** A move would lose the write, but the next write to the row might hide that first. */
  private async staleShadow() {
    const retyped = this.table.columns.filter(({ change }) => change === "retype");
    if (retyped.length === 0) return undefined;
    const { rows, columns } = await this.real.everything();
    for (const { name } of retyped) {
      const shadow = columns.find((column) => new RegExp(`^_bellows_(new|old)_${name}_`).test(column));
      const stale = rows.filter((row) => shadow && row[shadow] !== row[name] && Number(row[name]) < 2 ** 31);
      if (stale.length > 0) return `the shadow of ${name} holds another value (${columns.join(", ")}) ${show(stale)}`;
    }
    return undefined;
  }

  /** A statement on which the tables disagree is taken back on both, so that the rest still means something. */
  private async send(statement: Statement) {
    const { releases, real, plain, table, stage, loaded, saved, isVerified } = this;
    const release = releases.includes(statement.release) ? statement.release : releases[0];
    const [{ rows, columns }, { rows: plainRows }] = await Promise.all([real.everything(), plain.everything()]);
    for (const each of ["old", "new"] as const) {
      // A release loads all the time. What it has loaded goes when it stops, or when the row does.
      const [key] = namesIn(table, each);
      const lasts = (row?: Row) => releases.includes(each) && rows.some((other) => other[key] === row?.[key]);
      loaded[each] = [...loaded[each], ...rows].filter(lasts).slice(-60);
      if (!lasts(saved[each])) delete saved[each];
    }
    const scene = {
      table,
      stage,
      isVerified,
      rows,
      columns,
      plainRows,
      loaded: loaded[release],
      saved: saved[release],
    };
    const sql = write({ ...statement, release }, scene);
    if (!sql) return;
    saved[release] = sql.saved ?? saved[release];
    const serial = 1000 + 10 * this.covered.push(`${stage}: ${statement.habit}`);
    await Promise.all([real.mark(serial), plain.mark(serial)]);
    const [found, expected] = await Promise.all([real.attempt(sql.real), plain.attempt(sql.plain)]);
    this.log.push(`${sql.real}; -- ${release}: ${found.outcome}`);
    const agrees =
      found.outcome === expected.outcome ||
      (found.error && expected.error && (await plain.everyError(sql.plain)).includes(found.outcome));
    const problem = agrees
      ? await this.difference()
      : `the outcomes differ\n  found    ${found.outcome} ${found.error?.message ?? ""}\n  expected ${expected.outcome}`;
    if (problem) {
      this.disagree(`${statement.habit}: ${problem}\n  ${sql.real}\n  on (${columns.join(", ")}) ${show(rows)}`);
      await Promise.all([real.takeBack(), plain.takeBack()]);
    }
    if (statement.commits) await this.commit();
  }

  private async move(how: Move) {
    const from = this.stage;
    const goesBack = from === "reverting" || (how === "rollback" && from !== "before");
    this.log.push(`-- bellows ${goesBack ? "rollback" : `up (${how})`}`);
    const faults = await verifyFaults(this.bellows, PLAN, this.table, from, this.plain);
    if (faults.length > 0) this.disagree(`verify: ${faults.join("; ")}`);
    this.stage = goesBack ? await this.rollBack() : await this.goOn(how);
    this.log.push(`-- now ${this.stage}`);
    this.covered.push(`${from} to ${this.stage}`);
    await this.plain.query(move(this.table, from, this.stage));
    for (const { name } of this.table.columns.filter(isRelaxed)) {
      if (this.stage !== "filling" && from !== "filling") continue;
      // At which step before the gate it becomes nullable is not fixed.
      const isRequired = `select from pg_attribute where attrelid = 't'::regclass and attname = '${name}' and attnotnull`;
      const isStill =
        this.stage === "before" || (this.stage === "filling" && (await this.real.query(isRequired)).length > 0);
      await this.plain.query(`alter table t alter ${name} ${isStill ? "set" : "drop"} not null`);
    }
  }

  private async goOn(how: Move): Promise<Stage> {
    const { bellows, stage } = this;
    if (stage === "both" || stage === "switched")
      await bellows.approve(PLAN, stage === "both" ? "switch-reads" : "contract");
    const isEarly = stage === "before" || stage === "filling";
    const stop = new AbortController();
    const steps = new Set<string | null>();
    await bellows
      .up({
        id: PLAN,
        detach: isEarly && how === "detach",
        signal: stop.signal,
        onProgress: ({ step }) => isEarly && steps.add(step).size === how && stop.abort(),
      })
      .catch((error) => (error.code === "interrupted" ? undefined : Promise.reject(error)));
    const [{ state, gate, phase, step }] = (await bellows.status(PLAN)).plans;
    const passed = [...steps].some((title) => title !== step && title?.startsWith("Trust the new columns"));
    this.isVerified = passed || (this.isVerified && stage !== "before");
    if (state === "done") return "done";
    if (gate) return gate === "contract" ? "switched" : "both";
    return phase === "switch-reads" || phase === "contract" ? this.goOn("up") : "filling";
  }

  /** A rollback must fail, and name a row, exactly when some no longer fit. Those are then deleted. */
  private async rollBack(): Promise<Stage> {
    const { bellows, table } = this;
    const to = this.stage === "switched" ? "reverting" : "before";
    if (this.stage === "reverting") await bellows.approve(PLAN, "revert");
    const keys = (await this.plain.query(misfits(table, to))).map(({ id }) => String(id));
    if (keys.length > 0) {
      const error = await bellows.rollback({ id: PLAN }).then(
        () => undefined,
        (thrown: Error) => thrown,
      );
      if (!error) throw new Error(`the rollback passed, though rows ${keys} no longer fit`);
      if (!(await namesMisfit(error.message, keys, this.plain))) {
        this.disagree(`a rollback: it names none of the rows ${keys}\n  ${error.message}`);
      }
      const key = namesIn(table, "new").find((name) => name.startsWith("id"));
      const name = (await this.real.everything()).columns.includes("id") ? "id" : key;
      this.log.push(`delete from t where ${name} in (${keys});`, "-- bellows rollback");
      await this.real.query(`delete from t where ${name} in (${keys})`);
      await this.plain.query(`delete from t where id in (${keys})`);
      this.covered.push("a rollback that fails");
    }
    const [{ state, gate }] = (await bellows.rollback({ id: PLAN })).plans;
    if ((gate ?? state) !== (to === "before" ? "rolled-back" : "revert")) throw new Error(`the rollback ends ${state}`);
    return to;
  }
}
