import { commandView } from "./command.js";
import { h } from "./dom.js";

const COMPACT = new Intl.NumberFormat("en-US", { notation: "compact", maximumFractionDigits: 1 });

export function count(value: number): string {
  return Math.round(value).toLocaleString("en-US");
}

export function compact(value: number): string {
  return COMPACT.format(value);
}

export function duration(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export function clock(at: string | number): string {
  return new Date(at).toLocaleTimeString("en-GB");
}

/** In the reader's time zone, with the date unless it is today's. */
export function moment(at: string): Element {
  const date = new Date(at);
  const isToday = date.toDateString() === new Date().toDateString();
  const day = isToday ? "" : `${date.toLocaleDateString("en-GB", { dateStyle: "medium" })}, `;
  return h("time", { datetime: at, title: at }, day + clock(at));
}

/** Messages mark commands with backticks. Any others may belong to a name or a value, so they stay. */
export function prose(text: string): (Element | string)[] {
  return text.split(/`(bellows [^`]+)`/).map((part, at) => (at % 2 === 1 ? commandView(part) : part));
}
