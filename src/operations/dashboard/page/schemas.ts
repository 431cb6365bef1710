// A plan's schemas: how many are in each state, and a few by name.
import { h, svg } from "./dom.js";
import { count, moment, prose } from "./format.js";
import type { NamedSchema, SchemaList, Schemas } from "./model.js";
import { labelOf, pill } from "./standing.js";

/** One failure among a thousand must still show. */
const LEAST_SHARE = 0.01;

function barView({ total, counts }: Schemas): Element {
  let end = 0;
  const parts = counts.map(({ state, count }) => {
    const [x, width] = [end, Math.max(LEAST_SHARE, count / total)];
    end += width;
    return svg("rect", { "data-standing": state, x, width, height: 1 });
  });
  return svg(
    "svg",
    { class: "bar", viewBox: `0 0 ${end} 1`, preserveAspectRatio: "none", "aria-hidden": "true" },
    parts,
  );
}

function namedView({ name, phase, since, cause }: NamedSchema): Element {
  const place = [phase && ` in ${phase}`, since && [", running since ", moment(since)], cause && [": ", prose(cause)]];
  return h("li", { "data-key": name }, h("code", {}, name), h("span", { class: "muted" }, place));
}

function listView({ title, count: all, named }: SchemaList): Element {
  const more = all > named.length && h("li", { class: "muted" }, `and ${count(all - named.length)} more`);
  return h("div", { class: "named", "data-key": title }, h("b", {}, title), h("ul", {}, named.map(namedView), more));
}

export function schemasView(schemas: Schemas): Element {
  const { total, counts, lists } = schemas;
  const items = counts.map((each) =>
    h("li", { "data-key": each.state }, pill(each.state, h("b", {}, count(each.count)), ` ${labelOf(each.state)}`)),
  );
  return h(
    "section",
    { class: "schemas", "data-key": "schemas" },
    h(
      "div",
      { class: "figures" },
      h("h4", {}, total === 1 ? "1 schema" : `${count(total)} schemas`),
      h("ul", { class: "counts", "aria-label": "Schemas by state" }, items),
    ),
    total > 0 && barView(schemas),
    lists.map(listView),
  );
}
