import type { ChangeOf } from "../plan/change-schema.js";
import type { Draft } from "./draft/draft.js";

export function addEnumValue(_draft: Draft, _change: ChangeOf<"addEnumValue">): void {
  throw new Error("addEnumValue is not written yet");
}
