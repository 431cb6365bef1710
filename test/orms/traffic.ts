import { expect, onTestFinished } from "vitest";
import { until } from "../support/until.js";
import { type Client, DEFAULTS, type NewUser, type User } from "./users.js";

/** Every user as the acknowledged writes left it. Releases take turns on a row, so its last write is known. */
export class Ledger {
  private readonly idle: User[] = [];
  private serial = 0;

  next = () => ++this.serial;

  add(...users: NewUser[]) {
    this.idle.push(...users.map((user) => ({ ...DEFAULTS, ...user })));
  }

  /** Lends a row, from all over the table, and takes back what `write` made of it. */
  async change(write: (user: User) => Promise<Partial<User>>) {
    const [user] = this.idle.splice((this.next() * 7919) % this.idle.length, 1);
    this.idle.push({ ...user, ...(await write(user)) });
  }

  /** Complete only while no traffic runs. */
  get users() {
    return this.idle.toSorted((a, b) => (a.email < b.email ? -1 : 1));
  }
}

/** Each kind of call once, with values that are given, left to their default, and null. */
async function round(client: Client, ledger: Ledger) {
  const email = () => `user${ledger.next()}@example.com`;
  const values = () => ({ role: `role ${ledger.next()}`, bio: `bio ${ledger.next()}`, visits: ledger.next() });
  const mixed = () => [{ email: email() }, { email: email(), bio: null }, { email: email(), ...values() }];
  const change = (write: (user: User) => Promise<unknown>, changed: (user: User) => Partial<User>) =>
    ledger.change(async (user) => {
      expect(await client.read(user.email)).toEqual(user);
      await write(user);
      const expected = { ...user, ...changed(user) };
      expect(await client.read(expected.email)).toEqual(expected);
      return expected;
    });

  for (const user of mixed()) {
    expect(await client.create(user)).toEqual({ ...DEFAULTS, ...user });
    ledger.add(user);
  }
  const many = mixed();
  await client.createMany(many);
  const upserted = { email: email(), ...values() };
  await client.upsert(upserted);
  ledger.add(...many, upserted);

  for (const changed of [values(), { bio: null }, { email: email() }, DEFAULTS]) {
    await change(
      (user) => client.update(user.email, changed),
      () => changed,
    );
  }
  for (const changed of [values(), { ...values(), bio: null }, DEFAULTS]) {
    await change(
      (user) => client.upsert({ ...user, ...changed }),
      () => changed,
    );
  }
  await change(
    (user) => client.visit(user.email),
    (user) => ({ visits: user.visits + 1 }),
  );
}

/** Runs rounds without a pause until it is stopped. The first error ends it, and is thrown by either method. */
export function startTraffic(client: Client, ledger: Ledger) {
  let rounds = 0;
  let running = true;
  const ended = (async () => {
    for (; running; rounds++) await round(client, ledger);
  })();
  const settled = ended.catch(() => {}).finally(() => (running = false));
  onTestFinished(async () => {
    running = false;
    await settled;
  });
  return {
    /** Waits for a round that both starts and ends from now on. */
    async wholeRound() {
      const target = rounds + 2;
      await until(() => rounds >= target || !running);
      if (!running) await ended;
    },
    async stop() {
      running = false;
      await ended;
    },
  };
}
