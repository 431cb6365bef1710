import type { ChangeOf } from "../plan/change-schema.js";
import type { Draft } from "./draft/draft.js";

export function backfill(_draft: Draft, _change: ChangeOf<"backfill">): void {
  throw new Error("backfill is not written yet");
}
