import { inspect } from "node:util";
import { isRecord, jsonLine } from "./json.ts";

/** One line of JSON, which Workers Logs indexes by field. JSON also keeps a caller's text from forging a line. */
export function log(level: "info" | "warn" | "error", event: string, fields: Record<string, unknown>): void {
  console[level](jsonLine({ level, event, ...fields }));
}

/** An error and its causes, for the log. */
export function describeError(error: unknown, depth = 0): string {
  if (!(error instanceof Error)) return isRecord(error) ? inspect(error, { depth: 0 }) : String(error);
  const own = error.stack?.includes(error.message) ? error.stack : `${error.name}: ${error.message}`;
  return error.cause && depth < 3 ? `${own}\nCaused by ${describeError(error.cause, depth + 1)}` : own;
}
