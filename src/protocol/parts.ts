import type { Part } from "./model.ts";

/** Google ADK passes on other agents' remarks as a part "For context:" and parts such as "[planner] said: …". */
const CONTEXT_OPENING = /^For context:/;
const CONTEXT_REMARK = /^\[[^\]]+\] (said|thought|called tool|`)/;

/** The caller's own words: the text parts, without remarks that it passes on from other agents. */
export function ownText(parts: Part[]): string {
  const texts = parts.flatMap((part) => ("text" in part ? part.text : []));
  const opening = texts.findIndex((text) => CONTEXT_OPENING.test(text));
  const own = texts.filter(
    (text, index) => opening < 0 || index < opening || !(CONTEXT_OPENING.test(text) || CONTEXT_REMARK.test(text)),
  );
  return (own.length > 0 ? own : texts).join("\n");
}

export function mediaTypeOf(part: Part): string {
  const fallback = "text" in part ? "text/plain" : "data" in part ? "application/json" : "application/octet-stream";
  return part.mediaType ?? fallback;
}

/** Whether a media type is one of `modes`, which may hold wildcards. Early agents and clients wrote just `text`. */
export function matchesMode(mediaType: string, modes: readonly string[]): boolean {
  const essence = (type: string): string =>
    type
      .replace(/;.*/s, "")
      .trim()
      .toLowerCase()
      .replace(/^text$/, "text/plain");
  const type = essence(mediaType);
  return modes.map(essence).some((mode) => mode === type || mode === "*/*" || mode === type.replace(/\/.*/, "/*"));
}

export const textOf = (parts: Part[]): string =>
  parts.flatMap((part) => ("text" in part && part.text) || []).join("\n");

/** A message of this size is worth the care that keeps it out of memory while it waits. */
export const LARGE_MESSAGE = 32_000;

/** About how many characters some parts hold. */
export const sizeOfParts = (parts: Part[]): number =>
  parts.reduce(
    (sum, part) => sum + ("bytes" in part ? part.bytes : "text" in part ? part.text : JSON.stringify(part)).length,
    0,
  );
