import { expect } from "vitest";
import type { Ledger } from "./traffic.js";
import { type Client, DEFAULTS, type User } from "./users.js";

/** Each kind of call once, with values that are given, left to their default, and null. */
export async function round(client: Client, ledger: Ledger<User>) {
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
    ledger.add({ ...DEFAULTS, ...user });
  }
  const many = mixed();
  await client.createMany(many);
  const upserted = { email: email(), ...values() };
  await client.upsert(upserted);
  ledger.add(...many.map((user) => ({ ...DEFAULTS, ...user })), upserted);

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
