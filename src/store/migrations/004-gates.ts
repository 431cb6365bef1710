/** One row for each plan: what is known at the gate that `run` and `cursor` name. */
export const gates: string = `
create table bellows.evidence (
  plan text collate "C" primary key references bellows.plans,
  run integer not null,
  cursor integer not null,
  ledger json,
  report json
);
`;
