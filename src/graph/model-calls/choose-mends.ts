import { hasFile, hasReasoning } from "./message-edits.ts";
import { type Mend, type ModelRequest, type RequestEntry, sizeOf } from "./model-request.ts";
import type { Refusal } from "./provider-errors.ts";

/** A provider does not say which message it refused, so each kind of refusal has a list of mends to try, mildest first. */

/** Replacing a message that is shorter than this saves next to nothing. */
export const MIN_OVERSIZED = 500;

const keysOf = (entries: RequestEntry[]): string[] => entries.map(({ key }) => key);

/** Returns the mildest mends that would still change a refused request, or none once nothing is left to try. */
export function nextMends(request: ModelRequest, refusal: Refusal, refusedBefore: boolean): Mend[] {
  const mend = candidates(request, refusal, refusedBefore).find((mend) => request.mended(mend) !== request);
  return mend ? withReasoningRemoved(request, mend) : [];
}

function candidates(request: ModelRequest, refusal: Refusal, refusedBefore: boolean): Mend[] {
  if (refusal === "bad reply") return [];
  if (refusal === "too long") return shortenings(request);
  const [keys, turnStart] = [keysOf(request.unanswered), request.at("own")[0]?.key];
  const pair: Mend = { action: "pair calls and results" };
  const removeReasoning: Mend = { action: "remove reasoning", before: request.entries.at(-1)?.key };
  const keepOnlyWords: Mend = { action: "keep only words", before: turnStart };
  if (refusal === "reasoning") return [removeReasoning, pair, keepOnlyWords];
  if (refusal === "file") {
    // Older files may be the cause too: a link can expire, and a deploy can bring a model that takes no files.
    const all = keysOf(request.entries);
    const removeAllFiles: Mend[] = ownFileIsSuspect(request) ? [] : [{ action: "remove files", keys: all }];
    return [{ action: "remove files", keys }, { action: "remove linked files", keys: all }, ...removeAllFiles];
  }
  const replaceUnanswered: Mend = { action: "replace by a note", keys };
  const dropEarlierTurns: Mend = { action: "leave out", before: turnStart };
  if (refusal === "filtered")
    return refusedBefore ? [replaceUnanswered, keepOnlyWords, dropEarlierTurns] : [replaceUnanswered];
  return [
    pair,
    removeReasoning,
    { action: "remove files", keys },
    replaceUnanswered,
    keepOnlyWords,
    ...(refusedBefore ? [dropEarlierTurns] : []),
  ];
}

function shortenings(request: ModelRequest): Mend[] {
  const total = sizeOf(request.entries);
  const exceedsShare = (share: number) => (entry: RequestEntry) =>
    sizeOf([entry]) > Math.max(MIN_OVERSIZED, total * share);
  const largestFirst = request.at("earlier", "later").sort((a, b) => sizeOf([b]) - sizeOf([a]));
  const oversized = largestFirst
    .filter(exceedsShare(1 / 4))
    .map(({ key }): Mend => ({ action: "replace by a note", keys: [key] }));
  if (ownMessageIsTooLong(request)) return oversized;

  const later = request.at("later");
  const results = later.filter(({ message }) => message.type === "tool").filter(exceedsShare(0));
  const olderResults: Mend = { action: "replace by a note", keys: keysOf(firstHalf(results)) };
  const cut = cutOldestTurns(request);
  return [...oversized, ...(sizeOf(later) > total / 2 ? [olderResults, cut] : [cut, olderResults])];
}

/** The first entries, up to and including the one in the middle by size. */
function firstHalf(entries: RequestEntry[]): RequestEntry[] {
  let left = sizeOf(entries) / 2;
  return entries.filter((entry) => {
    const isInFirstHalf = left > 0;
    left -= sizeOf([entry]);
    return isInFirstHalf;
  });
}

/** Leaves out the older half of the earlier turns. The cut is at a human message, so no call loses its result. */
function cutOldestTurns(request: ModelRequest): Mend {
  const rest = request.at("earlier", "own").slice(firstHalf(request.at("earlier")).length);
  return { action: "leave out", before: rest.find(({ message }) => message.type === "human")?.key };
}

/** Claude's thinking is signed together with every message before it, so it must go once any of those changes. */
function withReasoningRemoved(request: ModelRequest, mend: Mend): Mend[] {
  const { entries } = request;
  const firstChanged = entries.findIndex(({ key }) => mend.keys?.includes(key) ?? true);
  const lastReasoning = entries.findLastIndex(({ message }) => hasReasoning(message));
  if (mend.action === "remove reasoning" || lastReasoning < firstChanged) return [mend];
  return [mend, { action: "remove reasoning", before: entries.at(-1)?.key }];
}

const unansweredOwn = (request: ModelRequest): RequestEntry[] =>
  request.unanswered.filter(({ place }) => place === "own");

export const ownMessageIsTooLong = (request: ModelRequest): boolean =>
  sizeOf(unansweredOwn(request)) > sizeOf(request.entries) / 2;

export const ownFileIsSuspect = (request: ModelRequest): boolean =>
  unansweredOwn(request).some(({ message }) => hasFile(message));

/** Returns the mends that a later turn should try first, if this turn's own message may be what was refused. */
export function mendsForLaterTurns(request: ModelRequest, refusal: Refusal): Mend[] {
  const keys = keysOf(unansweredOwn(request));
  if (refusal === "file") return ownFileIsSuspect(request) ? [{ action: "remove files", keys }] : [];
  const isSuspect =
    refusal === "too long" ? ownMessageIsTooLong(request) : ["filtered", "unexplained"].includes(refusal);
  return isSuspect && keys.length > 0 ? [{ action: "replace by a note", keys }] : [];
}
