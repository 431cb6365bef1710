import type { ChangeOf } from "../plan/change-schema.js";
import type { Draft } from "./draft/draft.js";

export function sql(_draft: Draft, _change: ChangeOf<"sql">): void {
  throw new Error("sql is not written yet");
}
