// What the application was told. A write whose outcome is unknown leaves two possible states, until a read tells.
import type { Findings } from "./findings.js";
import { BONUS, NAMES, type Release, ROWS } from "./subject.js";

/** Null for a row that does not exist. */
export type Account = { email: string; balance: number; points: number; orders: number } | null;

export function selectAccounts(release: Release) {
  return `select ref, ${NAMES[release].email} as email, balance::float8, points,
    (select count(*)::integer from orders where account_id = a.id) as orders from accounts a`;
}

export class Ledger {
  private readonly accounts = new Map<number, Account[]>();
  private readonly hits = new Map<string, { least: number; most: number }>();

  constructor(private readonly findings: Findings) {
    for (let ref = 1; ref <= ROWS; ref++) {
      this.accounts.set(ref, [{ email: `first${ref}`, balance: ref, points: 0, orders: ref % 4 === 0 ? 1 : 0 }]);
    }
  }

  record(ref: number, isAcknowledged: boolean, change: (before: Account) => Account) {
    const before = this.accounts.get(ref) ?? [null];
    this.accounts.set(ref, [...(isAcknowledged ? [] : before), ...before.map(change)]);
  }

  recordHit(key: string, isAcknowledged: boolean) {
    const { least, most } = this.hits.get(key) ?? { least: 0, most: 0 };
    this.hits.set(key, { least: least + Number(isAcknowledged), most: most + 1 });
  }

  /** Judges a row as it was read. */
  check(ref: number, row: Account | undefined, release: Release) {
    const found = row
      ? { email: row.email, balance: row.balance, points: row.points % BONUS, orders: row.orders }
      : null;
    const possible = (this.accounts.get(ref) ?? [null]).map((state) => JSON.stringify(state));
    if (!possible.includes(JSON.stringify(found))) {
      const detail = `the ${release} release reads account ${ref} as ${JSON.stringify(found)}, not ${possible.join(" or ")}`;
      this.findings.violate("lost write", detail);
    }
    if (row && row.points >= 2 * BONUS)
      this.findings.violate("filled twice", `account ${ref} has ${row.points} points`);
    this.accounts.set(ref, [found]);
  }

  /** Judges every row. No write may be in flight. */
  async audit(read: (sql: string) => Promise<Record<string, unknown>[]>, release: Release) {
    const rows = new Map((await read(selectAccounts(release))).map((row) => [Number(row.ref), row as Account]));
    for (const ref of new Set([...this.accounts.keys(), ...rows.keys()])) this.check(ref, rows.get(ref), release);
    const counted = await read(`select 'tags ' || ${NAMES[release].tag} as key, hits from tags
      union all select 'counters ' || code, hits from counters`);
    const hits = new Map(counted.map((row) => [String(row.key), Number(row.hits)]));
    for (const key of new Set([...this.hits.keys(), ...hits.keys()])) {
      const { least, most } = this.hits.get(key) ?? { least: 0, most: 0 };
      const found = hits.get(key) ?? 0;
      if (found < least || found > most) {
        this.findings.violate("lost write", `the ${release} release reads ${found} upserts of ${key}, not ${least}`);
      }
    }
  }
}
