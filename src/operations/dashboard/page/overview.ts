// The top of the page, for someone who has just been paged.
import { pillsOf, planName } from "./card.js";
import { type Child, h } from "./dom.js";
import { count } from "./format.js";
import type { Card } from "./model.js";
import { labelOf, leadOf, needsPerson, pill, STANDINGS } from "./standing.js";

export function headline(cards: readonly Card[]): string {
  const { length } = cards.filter(needsPerson);
  return length > 1 ? `${count(length)} plans need a person` : `${length === 1 ? "1" : "No"} plan needs a person`;
}

function countsView(cards: readonly Card[]): Element {
  const leads = cards.map(leadOf);
  const items = STANDINGS.map((standing) => {
    const { length } = leads.filter((lead) => lead === standing);
    const text = [h("b", {}, count(length)), ` ${labelOf(standing)}`];
    return length > 0 && h("li", { "data-key": standing }, pill(standing, text));
  });
  return h("ul", { class: "counts", "aria-label": "Plans by state" }, items);
}

function shortcutView(card: Card): Element {
  const link = h("a", { href: `#${encodeURIComponent(card.id)}`, "data-plan": card.id }, planName(card), pillsOf(card));
  return h("li", { "data-key": card.id }, link);
}

/** An open plan can fill the screen, so where several need a person, each also gets a line here. */
export function overviewView(cards: readonly Card[]): Child {
  const urgent = cards.filter(needsPerson);
  return h(
    "section",
    { class: "overview", "data-key": "overview" },
    h("h2", {}, headline(cards)),
    countsView(cards),
    urgent.length > 1 &&
      h("ol", { class: "shortcuts", "aria-label": "Plans that need a person" }, urgent.map(shortcutView)),
  );
}
