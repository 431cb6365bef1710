// DROP … CASCADE of a function or a view does no harm if the migration makes every dependent again.
import type { Report, Site } from "./site.js";

const SHOWN = 5;

export interface Losses {
  /** Both may be asked once the migration's later statements are known. */
  readonly none: () => boolean;
  readonly verdict: (subject: string) => ReturnType<NonNullable<Report["amend"]>>;
}

export function cascade({ schema, setting }: Site, object: string): Losses {
  const { dependents, now, began } = schema;
  const isSeen = dependents.knowsAll(object);
  const gone = dependents.drop(object).flatMap(({ object, madeAt }) => (madeAt > began ? [] : object));
  // Its author expected dependents, so SQL that was not seen may have made some.
  const isKnown = isSeen && (gone.length > 0 || schema.facts !== undefined);
  for (const each of gone)
    if (each.startsWith("the view "))
      schema.vacate(schema.find({ schema: undefined, name: each.slice("the view ".length) }));
  const lost = (): string[] => gone.filter((each) => !dependents.isMadeAfter(each, now));
  return {
    none: () => isKnown && lost().length === 0,
    verdict(subject) {
      const [names, start] = [lost(), `${subject} with CASCADE also drops`];
      const more = names.length > SHOWN ? ` and ${names.length - SHOWN} more` : "";
      if (names.length > 0)
        return {
          message: `${start} ${names.slice(0, SHOWN).join(", ")}${more}, which no later statement makes again.`,
        };
      if (!dependents.usersOf(object).some((each) => dependents.isMadeAfter(each, now))) return {};
      const message = `${start} all that depends on it. Later statements make dependents again, and a database would show whether they are all.`;
      // `up` will have a database, and may then ask for the `allow`.
      return { message, level: setting.phase ? "unsafe" : "advice", unsure: true };
    },
  };
}
