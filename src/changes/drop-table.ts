import type { ChangeOf } from "../plan/change-schema.js";
import type { Draft } from "./draft/draft.js";

export function dropTable(_draft: Draft, _change: ChangeOf<"dropTable">): void {
  throw new Error("dropTable is not written yet");
}
