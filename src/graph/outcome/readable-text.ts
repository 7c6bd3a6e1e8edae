import { isRecord } from "../../util/json.ts";

/** The fields in which a value usually keeps its sentence. */
const HEADLINES = ["question", "message", "prompt", "text", "description"];

/** Any JSON value as text for a person: its sentence first if it has one, then a line for each other field. */
export function toReadableText(value: unknown): string {
  const plain: unknown = JSON.parse(JSON.stringify(value) ?? "null");
  if (!isRecord(plain)) return lines(plain).join("\n");
  const headline = HEADLINES.find((key) => typeof plain[key] === "string");
  if (!headline) return lines(plain).join("\n");
  const { [headline]: sentence, ...rest } = plain;
  return [sentence, ...(Object.keys(rest).length > 0 ? lines(rest) : [])].join("\n");
}

function lines(value: unknown): string[] {
  if (typeof value !== "object" || value === null) return [String(value ?? "none")];
  const entries = Object.entries(value);
  if (entries.length === 0) return ["none"];
  if (Array.isArray(value)) {
    if (value.every(isScalar)) return [value.map(lines).join(", ")];
    return value.flatMap((item) => lines(item).map((line, index) => (index === 0 ? `- ${line}` : `  ${line}`)));
  }
  return entries.flatMap(([key, item]) => {
    const inline = isScalar(item) || (Array.isArray(item) && item.every(isScalar));
    return inline ? `${key}: ${lines(item)[0]}` : [`${key}:`, ...lines(item).map((line) => `  ${line}`)];
  });
}

const isScalar = (value: unknown): boolean => typeof value !== "object" || value === null;
