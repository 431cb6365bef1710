import type { ChangeOf } from "../plan/change-schema.js";
import type { Draft } from "./draft/draft.js";

export function renameEnumValue(_draft: Draft, _change: ChangeOf<"renameEnumValue">): void {
  throw new Error("renameEnumValue is not written yet");
}
