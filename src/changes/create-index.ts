import type { ChangeOf } from "../plan/change-schema.js";
import type { Draft } from "./draft/draft.js";

export function createIndex(_draft: Draft, _change: ChangeOf<"createIndex">): void {
  throw new Error("createIndex is not written yet");
}
