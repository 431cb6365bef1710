import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { listPlanFiles } from "../../src/plan/read/plans-folder.js";
import { freshDatabase } from "../support/database.js";
import { tempProject } from "../support/project.js";
import { snapshot } from "../support/snapshot.js";

const plansDir = join(import.meta.dirname, "../../plans");
const schema = readFileSync(join(plansDir, "schema.sql"), "utf8");

/** For each example, the blocking SQL that has the same result. */
const BLOCKING = {
  "20260205000000_widen_parcel_id": `alter table parcels alter id type bigint; alter sequence parcels_id_seq as bigint;
    alter table parcel_scans alter parcel_id type bigint`,
  "20260205000001_rename_label": "alter type case_state rename value 'done' to 'closed'",
  "20260101000000_rename_name": "alter table users rename name to full_name",
  "20260102000000_published_at": `alter table posts add published_at timestamp;
    update posts set published_at = updated_at where published; alter table posts drop published`,
  "20260103000000_split_address": `alter table customers add street text, add city text, add state text;
    update customers set street = split_part(address, ',', 1), city = 'Springfield', state = 'IL' where address is not null;
    alter table customers drop address`,
  "20260104000000_email_new": `alter table accounts add email_new text; update accounts set email_new = lower(email);
    alter table accounts alter email_new set not null, drop email`,
  "20260201000001_ticket_queues": `create type urgency as enum ('low', 'high', 'critical');
    create table queues (id bigint generated always as identity primary key, urgency urgency default 'low');
    create index queues_urgency on queues (urgency); create view urgent_queues as select id from queues where urgency > 'low'`,
  "20260201000002_ticket_rules": `update tickets set subject = 'No subject' where subject is null;
    alter table tickets alter subject set not null, alter votes drop not null, alter votes set default 1,
      drop constraint tickets_votes, add constraint tickets_votes check (votes < 1000);
    drop index tickets_subject; drop type ticket_colour`,
  "20260203000001_prices_in_cents": `alter table products add price_cents integer;
    update products set price_cents = price * 100; alter table products drop price`,
  "20260203000002_product_slugs": "update products set slug = 'creme-no-' || id",
  "20260202000001_alias_total": "alter table invoices rename sum to total",
  "20260202000002_rename_labels": "alter table labels rename to tags",
  "20260204000001_drop_fax": "alter table suppliers drop fax",
  "20260206000000_every_tenant": ["acme", "globex", "initech"]
    .map((name) => `alter table ${name}.contacts rename phone to mobile`)
    .join(";"),
  "20260202000003_drop_drafts": "drop table drafts",
};

test("every example passes its gates and ends as its blocking SQL does", async () => {
  const ids = (await listPlanFiles(plansDir)).map(({ id }) => id);
  expect(ids).toEqual(Object.keys(BLOCKING).sort());
  const db = await freshDatabase(schema);
  const bellows = tempProject(db).bellows({ plansDir });

  const gates = Object.fromEntries(ids.map((id) => [id, [] as string[]]));
  for (let round = 0; round < 6; round++) {
    for (const { id, gate } of (await bellows.up({})).plans) {
      if (!gate) continue;
      gates[id]?.push(gate);
      await bellows.approve(id, gate, {});
    }
    expect((await bellows.doctor()).findings.filter(({ level }) => level === "problem")).toEqual([]);
  }

  expect((await bellows.status()).plans.map(({ state }) => state)).toEqual(ids.map(() => "done"));
  expect(gates["20260101000000_rename_name"]).toEqual(["switch-reads", "contract"]);
  expect(gates["20260104000000_email_new"]).toEqual(["dual-write", "switch-reads", "contract"]);
  const direct = await freshDatabase([schema, ...Object.values(BLOCKING)].join(";"));
  expect(await snapshot(db)).toEqual(await snapshot(direct));
});
