export const PLAN_FORMATS = ["ts", "yaml", "json"] as const;
export type PlanFormat = (typeof PLAN_FORMATS)[number];
