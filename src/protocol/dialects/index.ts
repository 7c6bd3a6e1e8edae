import type { Dialect } from "../dialect.ts";
import type { DialectName } from "../model.ts";
import { v1 } from "./v1.ts";
import { v01 } from "./v01.ts";
import { v03 } from "./v03.ts";

export const dialects: Record<DialectName, Dialect> = { "1.0": v1, "0.3": v03, "0.1": v01 };
