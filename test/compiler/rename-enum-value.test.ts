import { test } from "vitest";
import { expectRefusal, runScenario } from "./harness.js";

const MOODS = `create type mood as enum ('sad', 'ok', 'it''s fine'); comment on type mood is 'how it goes';
  create table people (id int primary key, mood mood not null default 'ok', past mood[] default '{ok,"it''s fine"}',
    check (mood <> 'ok' or id < 1000));
  insert into people select g, (enum_range(null::mood))[g % 3 + 1] from generate_series(1, 200) g`;
const rename = (from, to) => ({ op: "renameEnumValue", name: "mood", from, to });

test("renamed labels serve both releases, and leave no label behind", () =>
  runScenario({
    setup: `${MOODS}; create index content on people (id) where mood = 'ok'; create index by_mood on people (mood);
      create view calm as select id, mood from people where mood = 'ok'`,
    changes: [rename("ok", "so so"), rename("it's fine", "happy")],
    direct: "alter type mood rename value 'ok' to 'so so'; alter type mood rename value 'it''s fine' to 'happy'",
    old: ["update people set mood = 'ok' where id = 2", "select from calm"],
    new: ["insert into people (id, mood, past) values (0, 'so so'::mood, '{happy}')"],
    overlap: [
      [
        "insert into people values (-1, 'so so', '{happy,sad}') returning mood, past::text",
        [["ok", `{"it's fine",sad}`]],
      ],
    ],
    switched: [["insert into people values (-1) returning mood, past::text", [["so so", '{"so so",happy}']]]],
    gates: ["switch-reads", "contract"],
  }));

test("an enum that no column uses", () =>
  runScenario({
    setup: "create type mood as enum ('sad', 'ok')",
    changes: [rename("sad", "low")],
    direct: "alter type mood rename value 'sad' to 'low'",
  }));

test.each([
  ["create function f(mood) returns int language sql as 'select 1'", rename("ok", "fine"), /function.*f\(/],
  ["select", rename("okay", "fine"), /no such label/],
  ["select", rename("ok", "sad"), /already in use/],
])("refuses with %s", (extra, change, message) =>
  expectRefusal({ setup: `${MOODS}; ${extra}`, changes: [change] }, message),
);
