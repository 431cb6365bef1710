import { commandView } from "./command.js";
import { detailSections, sqlBlock } from "./detail.js";
import { type Child, h } from "./dom.js";
import { moment, prose } from "./format.js";
import type { Action, Card, Detail, Finding, Notice, Place, Standing, Stop } from "./model.js";
import { schemasView } from "./schemas.js";
import { iconOf, pill, startsOpen } from "./standing.js";
import { workView } from "./work.js";

const GATE_WORDS: Readonly<Record<Place, string>> = { done: "passed", current: "waiting here", ahead: "ahead" };

export function actionLabel(action: Action, { gate }: Card): string {
  return { approve: `Approve ${gate?.name}`, pause: "Pause", resume: "Resume" }[action];
}

function stopView({ phase, place, gate }: Stop, standing: Standing): Element {
  const gateLabel = gate && `Gate ${gate.name}: ${GATE_WORDS[gate.place]}`;
  return h(
    "li",
    { class: place, "aria-current": (place === "current" || gate?.place === "current") && "step" },
    gateLabel && h("span", { class: `gate ${gate.place}`, role: "img", "aria-label": gateLabel, title: gateLabel }),
    gate && h("span", { class: `gate-name ${gate.place}`, "aria-hidden": "true" }, `${gate.name} gate`),
    h("span", { class: "node", role: "img", "aria-label": place }, place === "current" && iconOf(standing)),
    h("span", { class: "phase" }, phase),
  );
}

export function noticeView({ tone, standing, title, text, since }: Notice): Element {
  return h(
    "div",
    { class: `notice ${tone}`, "data-key": title, "data-standing": standing },
    h("b", {}, standing && iconOf(standing), prose(title), since && h("span", {}, " since ", moment(since))),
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
    h("p", { class: "command" }, h("span", {}, "Next"), commandView(card.next)),
    canAct && card.actions.map(button),
  );
}

function body(card: Card, detail: Detail | string, canAct: boolean): Child {
  const isPartial = card.schemas?.counts.some(({ state }) => state === "pending") ?? false;
  return [
    card.track.length > 0 &&
      h(
        "ol",
        { class: "track", "aria-label": "Phases" },
        card.track.map((stop) => stopView(stop, card.standing)),
      ),
    card.notices.map(noticeView),
    nextView(card, canAct),
    evidenceView(card),
    card.schemas && schemasView(card.schemas),
    card.work && workView(card.work, card.standing === "running", isPartial),
    h(
      "div",
      { class: "sections", "data-key": "sections" },
      card.health.length > 0 &&
        h("details", { class: "section", "data-key": "health" }, h("summary", {}, "Health"), findings(card.health)),
      detailSections(card.id, detail),
    ),
  ];
}

export function planName({ id }: Card): Element {
  const [, stamp = "", name = id] = /^(\d+_)(.+)$/s.exec(id) ?? [];
  return h("b", { class: "name" }, h("span", { class: "stamp" }, stamp), name);
}

export function pillsOf({ standing, situation, concerns }: Card): Element {
  const others = concerns.map((concern) => pill(concern.standing, concern.text));
  return h("span", { class: "pills" }, others, pill(standing, situation));
}

/** A plan starts out open if it is in flight or needs a person. After that, the reader decides. */
export function cardView(card: Card, detail: Detail | string, canAct: boolean): Element {
  return h(
    "details",
    { class: "plan", "data-key": card.id, "data-standing": card.standing, open: startsOpen(card) },
    h(
      "summary",
      {},
      h("h3", {}, planName(card)),
      pillsOf(card),
      h("span", { class: "about" }, [card.description, card.step && `Step: ${card.step}`].filter(Boolean).join(" · ")),
    ),
    h("div", { class: "body" }, body(card, detail, canAct)),
  );
}
