// The tables, the plan and the traffic that every program shares.
import { isDeepStrictEqual } from "node:util";
import { Ledger } from "../traffic.js";
import type { Release } from "../users.js";
import type { Ask } from "./program.js";

export const SCHEMA = `
  create table accounts (
    id serial primary key,
    email text not null unique,
    status text not null default 'open',
    dollars integer not null,
    nickname text not null,
    visits integer not null default 1 check (visits >= 0)
  );
  create table orders (id serial primary key, account_id integer not null references accounts);
  create index on orders (account_id);
  insert into accounts (email, dollars, nickname) select 'seed' || n, n, 'nick' from generate_series(1, 300) n`;

export const CHANGES = [
  { op: "renameColumn", table: "accounts", from: "email", to: "login" },
  { op: "renameColumn", table: "accounts", from: "status", to: "state" },
  {
    op: "replaceColumns",
    table: "accounts",
    add: [{ column: "cents", type: "bigint", nullable: false, up: "dollars * 100" }],
    remove: [{ column: "dollars", down: "cents / 100" }],
  },
  { op: "dropColumn", table: "accounts", column: "nickname", down: "'unknown'" },
  { op: "changeColumnType", table: "accounts", column: "visits", type: "bigint" },
  { op: "changeColumnType", table: "accounts", column: "id", type: "bigint" },
  { op: "changeColumnType", table: "orders", column: "account_id", type: "bigint" },
];

/** In text, as programs give it. */
export type Account = Record<"id" | "login" | "state" | "cents" | "visits", string>;

export function selectAccounts(release: Release) {
  const [login, state, cents] = release === "old" ? ["email", "status", "dollars * 100"] : ["login", "state", "cents"];
  return `select id::text, ${login} as login, ${state} as state, (${cents})::text as cents, visits::text
    from accounts order by id::text collate "C"`;
}

export const SELECT_ORDERS = `select id::text, account_id::text as account from orders order by id::text collate "C"`;

export const newLedgers = () => ({
  accounts: new Ledger<Account>(),
  orders: new Ledger<Record<"id" | "account", string>>(),
});

/** Each kind of request once. Returns what went wrong: `error SQLSTATE MESSAGE`, or `wrong` and the answer. */
export async function round(ask: Ask, { accounts, orders }: ReturnType<typeof newLedgers>) {
  const faults: string[] = [];
  /** Gives the values of an acknowledged request. `*` in `expected` stands for any word. */
  async function request(words: string[], expected: string[]) {
    const answer = await ask(...words);
    const filled = expected.map((word, index) => (word === "*" ? answer[index] : word));
    if (answer[0] === "error") faults.push(`${answer.join(" ")} (${words[0]})`);
    else if (!isDeepStrictEqual(answer, filled))
      faults.push(`wrong ${words[0]}: "${answer.join(" ")}" in place of "${expected.join(" ")}"`);
    return answer[0] === "ok" ? answer.slice(1) : undefined;
  }
  const values = ({ login, state, cents, visits }: Account) => [login, state, cents, visits];
  const read = (account: Account) => request(["read", account.id], ["ok", ...values(account)]);
  const save = (changed: Partial<Account>, expected = ["ok"]) =>
    accounts.change(async (account) => {
      const wanted = { ...account, ...changed };
      const stored = (await request(["save", account.id, ...values(wanted)], expected)) ? wanted : account;
      await read(stored);
      return stored;
    });
  const number = () => String(accounts.next());

  const fresh = { login: `user${number()}`, state: "open", cents: `${number()}00`, visits: "1" };
  const created = await request(["create", fresh.login, fresh.cents], ["ok", "*", fresh.state, fresh.visits]);
  if (created) {
    const account = { ...fresh, id: created[0] };
    await read(account);
    await request(["create", fresh.login, "0"], ["refused", "accounts_email_key"]);
    const order = await request(["order", account.id], ["ok", "*"]);
    if (order) orders.add({ id: order[0], account: account.id });
    accounts.add(account);
  }
  await save({ login: `user${number()}`, state: `state${number()}`, cents: `${number()}00`, visits: number() });
  await save({ cents: `${number()}00` });
  await save({ visits: number() });
  await save({ state: "open", visits: "1" });
  await save({ visits: "-1" }, ["refused", "accounts_visits_check"]);
  await request(["order", "0"], ["refused", "orders_account_id_fkey"]);
  return faults;
}
