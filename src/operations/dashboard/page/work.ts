// The rows of a backfill or a verification: in all, by range, and over time.
import { type Child, h, svg } from "./dom.js";
import { clock, compact, count, duration } from "./format.js";
import type { Range, Rate, Work } from "./model.js";

function fractionDone({ rowsDone, rowsTotal }: Pick<Work, "rowsDone" | "rowsTotal">, isDone: boolean): number {
  return isDone ? 1 : Math.min(1, rowsDone / Math.max(1, rowsTotal));
}

function figure(title: string, aside: string, ...content: Child[]): Element {
  return h("figure", {}, h("figcaption", {}, h("b", {}, title), h("span", {}, aside)), content);
}

function cell(range: Range): Element {
  const height = 100 * fractionDone(range, range.state === "done");
  const rows = `${count(range.rowsDone)} of ${count(range.rowsTotal)} rows`;
  const title = `${range.table}: ${rows}, ${range.state === "bad" ? "some of them bad" : range.state}`;
  return svg(
    "svg",
    { class: `range ${range.state}`, viewBox: "0 0 1 100", preserveAspectRatio: "none" },
    svg("title", {}, title),
    svg("rect", { y: 100 - height, width: 1, height }),
  );
}

function rangesView(ranges: readonly Range[]): Element {
  const total = (state?: Range["state"]): number =>
    ranges.reduce((sum, range) => sum + (!state || range.state === state ? range.count : 0), 0);
  const summary = `${count(total("done"))} of ${count(total())} done`;
  const states = (["done", "active", "queued", "bad"] as const).filter((state) => total(state) > 0);
  return figure(
    "Ranges",
    summary,
    h("div", { class: "ranges", role: "img", "aria-label": `Ranges: ${summary}` }, ranges.map(cell)),
    h(
      "div",
      { class: "legend" },
      states.map((state) => h("span", { class: state }, state === "bad" ? "bad rows" : state)),
    ),
  );
}

function ratesView(rates: readonly Rate[], isUnderWay: boolean): Child {
  const [first, last] = [rates[0], rates.at(-1)];
  if (!first || !last || first === last) {
    return isUnderWay && figure("Rows per second", "", h("div", { class: "chart blank" }, "Measuring…"));
  }
  const peak = Math.max(...rates.map(({ rowsPerSecond }) => rowsPerSecond));
  const points = rates
    .map(
      ({ at, rowsPerSecond }) => [(at - first.at) / (last.at - first.at), rowsPerSecond / Math.max(1, peak)] as const,
    )
    .map(([x, y]) => `${(100 * x).toFixed(2)},${(98 - 84 * y).toFixed(2)}`)
    .join(" ");
  const label = `Rows per second: last ${count(last.rowsPerSecond)}, peak ${count(peak)}`;
  return figure(
    "Rows per second",
    `peak ${compact(peak)}`,
    svg(
      "svg",
      { class: "chart", viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img", "aria-label": label },
      svg("path", { d: "M0 14H100M0 56H100" }),
      svg("polygon", { points: `0,100 ${points} 100,100` }),
      svg("polyline", { points }),
    ),
    h("div", { class: "axis" }, h("span", {}, clock(first.at)), h("span", {}, clock(last.at))),
  );
}

function pace({ rates, rowsDone, rowsTotal }: Work, isPartial: boolean): string {
  const rate = rates.at(-1)?.rowsPerSecond ?? 0;
  if (rate === 0) return "";
  return `${count(rate)} rows/s${rowsTotal > rowsDone && !isPartial ? ` · about ${duration((rowsTotal - rowsDone) / rate)} left` : ""}`;
}

function queueView(queue: NonNullable<Work["queue"]>): Element {
  const jobs = (["active", "waiting", "retrying"] as const).map((state) =>
    h(
      "span",
      { class: state === "retrying" && queue.retrying > 0 && "warn" },
      h("b", {}, count(queue[state])),
      ` ${state}`,
    ),
  );
  return h("p", { class: "queue" }, h("b", {}, "Jobs"), jobs);
}

/** The rows of schemas that have not begun are unknown, so with `isPartial` the total will still grow. */
export function workView(work: Work, isMoving: boolean, isPartial: boolean): Element {
  const isComplete = !work.isUnderWay && work.ranges.every(({ state }) => state === "done");
  const done = fractionDone(work, isComplete);
  return h(
    "section",
    { class: isComplete ? "work complete" : "work", "data-key": "work" },
    h(
      "div",
      { class: "figures" },
      h("h4", {}, work.title),
      h("strong", {}, `${Math.floor(done * 100)}%`),
      h(
        "span",
        {},
        `${count(work.rowsDone)} of ${count(work.rowsTotal)} rows${isPartial ? " in the schemas begun" : ""}`,
      ),
      h("span", { class: "pace" }, isMoving && work.isUnderWay && pace(work, isPartial)),
    ),
    // Work that ended before the dashboard started has nothing to plot.
    !(isComplete && work.rates.length < 2) && [
      h("progress", { value: done, "aria-label": work.title }),
      work.queue && queueView(work.queue),
      h(
        "div",
        { class: "plots" },
        work.ranges.length > 0 && rangesView(work.ranges),
        ratesView(work.rates, work.isUnderWay),
      ),
    ],
  );
}
