export type Level = "unsafe" | "advice";

/** Every hazard, with its usual level. Plans name these in `allow`: never rename one. */
export const HAZARDS = {
  "table-rewrite": "unsafe",
  "scan-under-lock": "unsafe",
  "blocking-index": "unsafe",
  "blocking-refresh": "unsafe",
  "breaking-rename": "unsafe",
  "breaking-drop": "unsafe",
  "required-column": "unsafe",
  "unbatched-update": "unsafe",
  truncate: "unsafe",
  "explicit-lock": "unsafe",
  "concurrently-in-transaction": "unsafe",
  "blocking-index-drop": "advice",
  "foreign-key-no-index": "advice",
  "foreign-key-no-delete-rule": "advice",
  "numeric-no-precision": "advice",
  irreversible: "advice",
  unchecked: "advice",
} as const satisfies Record<string, Level>;

export type HazardCode = keyof typeof HAZARDS;

export const HAZARD_CODES = Object.keys(HAZARDS) as [HazardCode, ...HazardCode[]];

export interface Hazard {
  readonly code: HazardCode;
  readonly level: Level;
  /** The position of its statement in the list that was checked. */
  readonly statement: number;
  /** How many lines below the start of its statement it is. */
  readonly offset: number;
  /** What happens, to which object. */
  readonly message: string;
  /** The safe form. */
  readonly safe: string;
  /** The SQL looks sound, but only a database can show that it is. */
  readonly unsure?: boolean;
}
