// The sections of a plan that are fetched once they are opened.
import { type Child, h } from "./dom.js";
import { moment, prose } from "./format.js";
import type { Detail, EventDetail, StepDetail } from "./model.js";

const PLACES = { done: "done", current: "now", ahead: "" } as const;

export function sqlBlock(sql: string): Element {
  return h("pre", {}, h("code", {}, sql));
}

function stepView({ phase, title, place, sql, locks }: StepDetail): Element {
  return h(
    "li",
    { class: place },
    h("div", {}, h("span", { class: "tag" }, phase), h("b", {}, title), h("span", { class: "place" }, PLACES[place])),
    locks.length > 0 && h("p", { class: "muted" }, `Locks: ${locks.join(", ")}`),
    sql.length > 0 && sqlBlock(sql.map((statement) => statement.replace(/;?\s*$/, ";")).join("\n")),
  );
}

function stepsView({ steps, notes }: Detail): Child {
  return [
    notes.map((note) => h("p", { class: "note" }, prose(note))),
    h("ol", { class: "steps" }, steps.map(stepView)),
  ];
}

function eventView({ at, event, gate, phase, by, ref, reason }: EventDetail): Element {
  return h(
    "li",
    { "data-key": at },
    moment(at),
    h("b", {}, event, " ", h("span", { class: "muted" }, gate ?? phase)),
    h("span", {}, reason, " ", h("span", { class: "muted" }, `— ${by}${ref ? `, ${ref}` : ""}`)),
  );
}

function historyView({ events }: Detail): Child {
  if (events.length === 0) return h("p", { class: "muted" }, "Nothing has happened yet.");
  return h("ol", { class: "events" }, events.toReversed().map(eventView));
}

/** A string in place of the detail says why there is none. */
export function detailSections(plan: string, detail: Detail | string): Child {
  return Object.entries({ SQL: stepsView, History: historyView }).map(([title, view]) =>
    h(
      "details",
      { class: "section", "data-key": title, "data-plan": plan },
      h("summary", {}, title),
      typeof detail === "string" ? h("p", { class: "muted" }, prose(detail)) : view(detail),
    ),
  );
}
