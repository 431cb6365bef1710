// How each standing is named, drawn and ranked. Each has a shape of its own, so none relies on its colour.
import { type Child, h, icon } from "./dom.js";
import type { Card, Standing } from "./model.js";

export const SECTIONS = {
  failed: "Failed",
  person: "Waiting for a person",
  flight: "In flight",
  pending: "Pending",
  finished: "Finished",
} as const;
export type Section = keyof typeof SECTIONS;

interface Look {
  readonly section: Section;
  /** Follows a number. */
  readonly label: string;
  readonly path: string;
}

const DIAMOND = "M8 1.2 14.8 8 8 14.8 1.2 8Z";

/** The most urgent first. */
const LOOKS: Readonly<Record<Standing, Look>> = {
  failed: { section: "failed", label: "failed", path: "M3.5 3.5l9 9M12.5 3.5l-9 9" },
  "file-problem": { section: "person", label: "with a file problem", path: "M3 1.5h7l3 3v10H3ZM8 5v3.5M8 11.5v.1" },
  "no-worker": { section: "person", label: "without a worker", path: "M8 1.8 15 14H1ZM8 6.5V9M8 11.6v.1" },
  waiting: { section: "person", label: "at a gate", path: DIAMOND },
  approved: { section: "person", label: "approved", path: `${DIAMOND}M5.8 8l1.6 1.6 2.8-2.9` },
  paused: { section: "person", label: "paused", path: "M4 3h1.5v10H4ZM10.5 3H12v10h-1.5Z" },
  "schemas-behind": { section: "person", label: "with schemas behind", path: "M2 3.5h12M2 8h12M2 12.5h4" },
  holding: { section: "flight", label: "held for health", path: "M1 8.5h3l2-6 4 11 2-5h3" },
  automatic: { section: "flight", label: "at an automatic gate", path: `${DIAMOND}M7 6l2 2-2 2` },
  running: { section: "flight", label: "running", path: "M4.5 2.5 13 8l-8.5 5.5Z" },
  pending: { section: "pending", label: "pending", path: "M8 2.5a5.5 5.5 0 1 0 .01 0Z" },
  done: { section: "finished", label: "done", path: "M2.5 8.5 6 12l7.5-8" },
  "rolled-back": { section: "finished", label: "rolled back", path: "M6 2.5 2.5 6 6 9.5M3 6h7a3.5 3.5 0 0 1 0 7H8" },
  skipped: { section: "finished", label: "skipped", path: "M3 8h10" },
};

export const STANDINGS = Object.keys(LOOKS) as readonly Standing[];

export function labelOf(standing: Standing): string {
  return LOOKS[standing].label;
}

export function iconOf(standing: Standing): Element {
  return icon(LOOKS[standing].path);
}

export function pill(standing: Standing, ...text: Child[]): Element {
  return h("span", { class: "pill", "data-standing": standing }, iconOf(standing), h("span", {}, text));
}

/** The most urgent thing about a plan. It is counted and sorted by that. */
export function leadOf({ standing, concerns }: Card): Standing {
  return STANDINGS.find((each) => each === standing || concerns.some((one) => one.standing === each)) ?? standing;
}

export function sectionOf(card: Card): Section {
  return LOOKS[leadOf(card)].section;
}

export function needsPerson(card: Card): boolean {
  return sectionOf(card) === "failed" || sectionOf(card) === "person";
}

export function startsOpen(card: Card): boolean {
  return needsPerson(card) || card.group === "flight";
}

/** Finished plans come newest first, however they ended. */
export function byUrgency(cards: readonly Card[]): Card[] {
  const rank = (card: Card): number => STANDINGS.indexOf(leadOf(card));
  const isOver = (card: Card): boolean => sectionOf(card) === "finished";
  const others = cards.filter((card) => !isOver(card)).sort((one, other) => rank(one) - rank(other));
  return [...others, ...cards.filter(isOver).reverse()];
}
