import type { ChangeOf } from "../plan/change-schema.js";
import type { Draft } from "./draft/draft.js";

export function changeColumnType(_draft: Draft, _change: ChangeOf<"changeColumnType">): void {
  throw new Error("changeColumnType is not written yet");
}
