import { call, Refusal } from "./api.js";
import { cardView, noticeView } from "./card.js";
import { copyCommand } from "./command.js";
import { confirmAction, isActing } from "./confirm.js";
import { byId, type Child, h, patch } from "./dom.js";
import { clock, prose } from "./format.js";
import type { Board, Card, Detail, Notice } from "./model.js";
import { headline, overviewView } from "./overview.js";
import { byUrgency, needsPerson, SECTIONS, sectionOf, startsOpen } from "./standing.js";

const POLL_MS = 1000;
const BOARD_TIMEOUT_MS = 8000;
const DETAIL_TIMEOUT_MS = 30_000;

const plansElement = byId("plans", HTMLElement);
const details = new Map<string, { readonly revision: string | null; readonly detail: Detail | string }>();
const loading = new Set<string>();
let board: Board | undefined;
let isServerLost = false;

function trouble(): Notice | undefined {
  const age = board?.readAt ? ` The plans are shown as they were at ${clock(board.readAt)}.` : "";
  if (isServerLost) {
    const text = `Check that \`bellows ui\` is still running. Plans go on without it.${age}`;
    return { tone: "bad", title: "The dashboard's server is unreachable", text };
  }
  if (!board?.problem) return undefined;
  const { code, message, hint } = board.problem;
  const title = code === "connection_failed" ? "The database is unreachable" : "The plans cannot be read";
  return { tone: "bad", title, text: `${message} ${hint}${age}` };
}

/** One flat list, so that a plan keeps its element when it changes group. */
function plansView({ plans, canAct, readAt }: Board): Child {
  if (plans.length === 0) {
    return readAt && h("p", { class: "empty" }, prose("There are no plans yet. Write one with `bellows new NAME`."));
  }
  const sorted = byUrgency(plans);
  const sections = Object.entries(SECTIONS).map(([section, title]) => {
    const cards = sorted.filter((card) => sectionOf(card) === section);
    return [
      cards.length > 0 &&
        h("h2", { class: "group", "data-key": section }, title, " ", h("span", {}, String(cards.length))),
      cards.map((card) => cardView(card, details.get(card.id)?.detail ?? "Loading…", canAct)),
    ];
  });
  return [overviewView(sorted), sections];
}

function titleOf(cards: readonly Card[]): string | undefined {
  return cards.some(needsPerson) ? headline(cards) : cards.find(({ group }) => group === "flight")?.situation;
}

function render(): void {
  const notice = trouble();
  patch(byId("trouble", HTMLElement), notice && noticeView(notice));
  patch(
    byId("connection", HTMLElement),
    board?.database && h("code", { title: "The database" }, board.database),
    board?.canAct === false && h("span", { class: "tag", "data-key": "mode" }, "Read-only"),
    h("span", { class: `pill dot ${notice ? "bad" : "good"}` }, notice ? "Not live" : "Live"),
  );
  plansElement.classList.toggle("stale", notice !== undefined);
  if (board) patch(plansElement, plansView(board));
  const lead = notice ? "Not live" : titleOf(board?.plans ?? []);
  document.title = [lead, board?.database, "Bellows"].filter(Boolean).join(" · ");
}

async function loadDetail({ id, revision }: Card): Promise<void> {
  if (loading.has(id)) return;
  loading.add(id);
  try {
    const detail = await call<Detail>(`detail?${new URLSearchParams({ plan: id })}`, DETAIL_TIMEOUT_MS);
    details.set(id, { revision, detail });
  } catch (error) {
    const reason = error instanceof Refusal ? error.message : "The server did not answer.";
    details.set(id, { revision: null, detail: details.get(id)?.detail ?? reason });
  }
  loading.delete(id);
  render();
}

function cardOf(element: HTMLElement): Card | undefined {
  return board?.plans.find(({ id }) => id === element.dataset.plan);
}

function loadOpenDetails(): void {
  for (const section of plansElement.querySelectorAll<HTMLElement>("details[open][data-plan]")) {
    const card = cardOf(section);
    if (card && details.get(card.id)?.revision !== card.revision) void loadDetail(card);
  }
}

/** Opening a section reads it anew, since no revision tells that a pending plan's file was edited. */
function onToggle({ target }: Event): void {
  const card = target instanceof HTMLDetailsElement && target.open ? cardOf(target) : undefined;
  if (card) void loadDetail(card);
}

function elementOf({ id }: Card): HTMLDetailsElement | undefined {
  return [...plansElement.querySelectorAll<HTMLDetailsElement>(".plan")].find(({ dataset }) => dataset.key === id);
}

function announce(text: string): void {
  patch(byId("news", HTMLElement), text);
}

function newsOf({ id, situation, concerns }: Card): string {
  return `${id}: ${[situation, ...concerns.map(({ text }) => text)].join(", ")}.`;
}

/** Opens the plans that have just started or come to need a person, and tells a screen reader of each change. */
function greet(before: readonly Card[], after: readonly Card[]): void {
  const known = new Map(before.map((card) => [card.id, card]));
  const news: string[] = [];
  for (const card of after) {
    const earlier = known.get(card.id);
    if (!earlier || newsOf(earlier) === newsOf(card)) continue;
    news.push(newsOf(card));
    if (startsOpen(card) && sectionOf(earlier) !== sectionOf(card)) elementOf(card)?.setAttribute("open", "");
  }
  if (news.length > 0) announce(news.join(" "));
}

function goTo(card: Card): void {
  const element = elementOf(card);
  element?.setAttribute("open", "");
  element?.querySelector("summary")?.focus({ preventScroll: true });
  element?.scrollIntoView();
}

function onClick(event: MouseEvent): void {
  const target = event.target instanceof Element && event.target.closest<HTMLElement>("a, button");
  if (!target) return;
  if (target.matches(".copy")) void copyCommand(target).then(announce);
  const card = cardOf(target);
  if (!card) return;
  if (target instanceof HTMLAnchorElement) {
    event.preventDefault();
    goTo(card);
  }
  const action = card.actions.find((each) => each === target.dataset.action);
  if (action && !isActing()) confirmAction(action, card, () => void refresh());
}

async function refresh(): Promise<void> {
  const before = board?.plans ?? [];
  const fresh = await call<Board>("board", BOARD_TIMEOUT_MS).catch(() => undefined);
  isServerLost = !fresh;
  board = fresh ?? board;
  render();
  greet(before, board?.plans ?? []);
  if (!trouble()) loadOpenDetails();
}

function poll(): void {
  void refresh().finally(() => setTimeout(poll, POLL_MS));
}

// `toggle` does not bubble.
plansElement.addEventListener("toggle", onToggle, { capture: true });
document.addEventListener("click", onClick);
poll();
