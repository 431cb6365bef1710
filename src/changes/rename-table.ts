import type { ChangeOf } from "../plan/change-schema.js";
import type { Draft } from "./draft/draft.js";

export function renameTable(_draft: Draft, _change: ChangeOf<"renameTable">): void {
  throw new Error("renameTable is not written yet");
}
