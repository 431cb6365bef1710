import { z } from "zod";

export const transformSchema = z.custom<(rows: unknown[]) => unknown>((value) => typeof value === "function");
