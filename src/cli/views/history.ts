import type { HistoryEvent, HistoryReport } from "../../engine/reports.js";
import { paint } from "../output.js";
import { blocks } from "./format.js";

function cells(event: HistoryEvent): string[] {
  const why = event.ref ? `${event.reason} [${event.ref}]` : event.reason;
  return [event.at.replace("T", " ").replace(/\.\d+/, ""), event.event, event.gate ?? event.phase ?? "", event.by, why];
}

function table(events: readonly HistoryEvent[]): string[] {
  const rows = [["When", "Event", "At", "By", "Why"], ...events.map(cells)];
  const widths = rows.reduce<number[]>((most, row) => row.map((cell, at) => Math.max(cell.length, most[at] ?? 0)), []);
  return rows
    .map((row) => `  ${row.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join("  ")}`.trimEnd())
    .map((line, at) => (at === 0 ? paint("dim", line) : line));
}

export function historyView({ events }: HistoryReport): string[] {
  if (events.length === 0) return ["Nothing has happened yet. Start with: bellows up"];
  const ids = [...new Set(events.map(({ plan }) => plan))];
  return blocks(ids.map((id) => [paint("bold", id), ...table(events.filter(({ plan }) => plan === id))]));
}
