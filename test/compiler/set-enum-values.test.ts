import { test } from "vitest";
import { runScenario } from "./harness.js";

test("labels are removed and reordered while both releases cast to the type", () =>
  runScenario({
    setup: `create type size as enum ('s', 'm', 'l'); create table shirts (id serial primary key, size size default 'l');
      create index on shirts (size); insert into shirts (size) values ('s'), ('l'), (null)`,
    changes: [{ op: "setEnumValues", name: "size", values: ["l", "s"] }],
    direct: `alter type size rename to old; create type size as enum ('l', 's');
      alter table shirts alter size drop default, alter size type size using size::text::size, alter size set default 'l';
      drop type old`,
    old: ["insert into shirts (id, size) values (-1, 's'::size)"],
    new: ["insert into shirts (id, size) values (-2, 'l'::size)"],
    gates: ["switch-reads", "contract"],
    after: [["select 'm'::size", "22P02"]],
  }));
