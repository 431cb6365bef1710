import { detailSections, sqlBlock } from "./detail.js";
import { type Child, h } from "./dom.js";
import { moment, prose } from "./format.js";
import type { Action, Card, Detail, Finding, Notice, Place, Stop } from "./model.js";
import { workView } from "./work.js";

const GATE_WORDS: Readonly<Record<Place, string>> = { done: "passed", current: "waiting here", ahead: "ahead" };

export function actionLabel(action: Action, { gate }: Card): string {
  return { approve: `Approve ${gate?.name}`, pause: "Pause", resume: "Resume" }[action];
}

function stopView({ phase, place, gate }: Stop): Element {
  const gateLabel = gate && `Gate ${gate.name}: ${GATE_WORDS[gate.place]}`;
  return h(
    "li",
    { class: place, "aria-current": (place === "current" || gate?.place === "current") && "step" },
    gateLabel && h("span", { class: `gate ${gate.place}`, role: "img", "aria-label": gateLabel, title: gateLabel }),
    h("span", { class: "node", role: "img", "aria-label": place }),
    h("span", { class: "phase" }, phase),
  );
}

export function noticeView({ tone, title, text, since }: Notice): Element {
  return h(
    "div",
    { class: `notice ${tone}`, "data-key": title },
    h("b", {}, prose(title), since && h("span", {}, " since ", moment(since))),
    h("p", {}, prose(text)),
  );
}

function findingView({ label, verdict, tone, detail, statements = [] }: Finding): Element {
  return h(
    "li",
    { class: tone },
    h("b", {}, label),
    h("span", { class: "verdict" }, verdict),
    h(
      "div",
      {},
      h("p", {}, prose(detail)),
      statements.map(({ sql, note }) => h("div", { class: "statement" }, sqlBlock(sql), h("span", {}, note))),
    ),
  );
}

function findings(all: readonly Finding[]): Element {
  return h("ul", { class: "findings" }, all.map(findingView));
}

function evidenceView({ evidence }: Card): Child {
  if (!evidence?.findings.length) return null;
  const heading = h("h4", {}, "Evidence ", h("span", { class: "muted" }, "as of ", moment(evidence.at)));
  return h("section", { "data-key": "evidence" }, heading, findings(evidence.findings));
}

function nextView(card: Card, canAct: boolean): Child {
  if (!card.next) return null;
  const button = (action: Action): Element =>
    h(
      "button",
      {
        type: "button",
        class: action === "pause" ? undefined : "primary",
        // Pause and resume are one button, which keeps the focus as it changes.
        "data-key": action === "approve" ? action : "toggle",
        "data-action": action,
        "data-plan": card.id,
      },
      actionLabel(action, card),
    );
  return h(
    "div",
    { class: "next", "data-key": "next" },
    h("p", { class: "command" }, h("span", {}, "Next"), h("code", {}, card.next)),
    canAct && card.actions.map(button),
  );
}

function body(card: Card, detail: Detail | string, canAct: boolean): Child {
  return [
    card.track.length > 0 && h("ol", { class: "track", "aria-label": "Phases" }, card.track.map(stopView)),
    card.notices.map(noticeView),
    evidenceView(card),
    card.work && workView(card.work, card.tone === "busy"),
    nextView(card, canAct),
    h(
      "div",
      { class: "sections", "data-key": "sections" },
      card.health.length > 0 &&
        h("details", { class: "section", "data-key": "health" }, h("summary", {}, "Health"), findings(card.health)),
      detailSections(card.id, detail),
    ),
  ];
}

/** A plan in flight starts out open. After that, the reader decides. */
export function cardView(card: Card, detail: Detail | string, canAct: boolean): Element {
  const [, stamp = "", name = card.id] = /^(\d+_)(.+)$/s.exec(card.id) ?? [];
  return h(
    "details",
    { class: `plan ${card.tone}`, "data-key": card.id, "data-group": card.group, open: card.group === "flight" },
    h(
      "summary",
      {},
      h("h3", {}, h("span", {}, stamp), name),
      h("span", { class: "pill" }, card.situation),
      h("span", { class: "about" }, [card.description, card.step && `Step: ${card.step}`].filter(Boolean).join(" · ")),
    ),
    h("div", { class: "body" }, body(card, detail, canAct)),
  );
}
