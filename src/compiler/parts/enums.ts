import { refusal } from "../../errors.js";
import type { Enum } from "../../postgres/catalog/model.js";
import type { Name } from "../../postgres/catalog/read.js";
import { display } from "../../postgres/sql/quote.js";
import type { Draft } from "../draft/draft.js";

/** An enum that the plan alters. */
export function ownEnum(draft: Draft, { schema, name }: Name): Enum {
  const [found] = (schema === undefined ? draft.catalog.searchPath : [schema]).flatMap((each) =>
    draft.catalog.enums.filter(({ relation }) => relation.schema === each && relation.name === name),
  );
  if (!found) throw refusal(`There is no enum "${name}".`, "Check its name, its `schema`, and the database.");
  if (found.owned) return found;
  throw refusal(
    `The enum ${display(found.relation)} belongs to the role ${found.owner}.`,
    "Connect as that role, or as a member of it.",
  );
}
