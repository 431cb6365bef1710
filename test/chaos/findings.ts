export type Rule =
  | "lost write"
  | "filled twice"
  | "not filled"
  | "application error"
  | "stalled query"
  | "stuck plan"
  | "command failed"
  | "leftover"
  | "wrong schema"
  | "harness";

/** What one round did and found. */
export class Findings {
  readonly violations: { rule: Rule; detail: string }[] = [];
  readonly faults: { kind: string; phase: string }[] = [];
  readonly counts = new Map<string, number>();
  readonly log: string[] = [];
  slowestMs = 0;
  private readonly began = performance.now();

  note(text: string) {
    this.log.push(`${((performance.now() - this.began) / 1000).toFixed(2).padStart(7)} ${text}`);
  }

  violate(rule: Rule, detail: string) {
    this.violations.push({ rule, detail });
    this.note(`VIOLATION ${rule}: ${detail}`);
  }

  count(what: string, by = 1) {
    this.counts.set(what, (this.counts.get(what) ?? 0) + by);
  }
}
