import { createHash } from "node:crypto";

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

/** The first four groups of a UUID. */
const ADDRESS_LENGTH = 23;

const isUuid = (id: string): boolean => UUID.test(id);

/** A UUID, hex digits, a ULID, or a time in milliseconds with a suffix. */
const KNOWN_FORMAT =
  /[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{16,}|[0-7][0-9a-hjkmnp-tv-z]{25}|\d{13}[-_][0-9a-z]{5,}/i;

/** A run of one kind of character, or a capitalised word. */
const TOKEN = /[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+/g;

const WORD = /^(msg|id|my|no|of|to|ctx|(?=.*[aeiouy])(?!.*[^aeiouy]{4})[a-z]{3,})$/i;

/**
 * Counts the tokens in a piece of an id that do not fit what people write by hand, which is words and then a number.
 */
function irregularities(piece: string): number {
  const tokens = piece.match(TOKEN) ?? [];
  return tokens.filter((token, index) => !(/\d/.test(token) ? index === tokens.length - 1 : WORD.test(token))).length;
}

/** Whether an id looks random, so that no other message will have it. Ids such as `1` and `msg-001` do not. */
export function isPlainlyUnique(id: string): boolean {
  // A zero-padded counter can match a known format too, but it has few different characters.
  if (isUuid(id) || new Set(KNOWN_FORMAT.exec(id)?.[0]).size > 6) return true;
  // A short random suffix is not enough, because a client often reuses one for a whole session.
  const mixedPieces = id.split(/[^0-9a-z]/i).filter((piece) => (piece.match(TOKEN)?.length ?? 0) > 1);
  const isLongEnough = mixedPieces.join("").length >= 12 || (id.length >= 20 && /[a-z][A-Z]|[A-Z]{2}[a-z]/.test(id));
  return isLongEnough && mixedPieces.reduce((sum, piece) => sum + irregularities(piece), 0) >= 2;
}

/** A UUID that is the same for equal values, whatever the order of their keys. */
export function derivedUuid(...values: unknown[]): string {
  const hex = createHash("sha256").update(JSON.stringify(values, sortKeys)).digest("hex");
  const variant = "89ab"[Number.parseInt(hex.charAt(16), 16) % 4];
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-4${hex.slice(13, 16)}-${variant}${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}

/** Returns the hash that names a conversation's Durable Object. Its task ids start with it, so they need no look-up. */
export const contextAddress = (contextId: string): string => derivedUuid("context", contextId).slice(0, ADDRESS_LENGTH);

export const taskAddress = (taskId: string): string | undefined =>
  isUuid(taskId) ? taskId.slice(0, ADDRESS_LENGTH) : undefined;

/** A task id is its conversation's address followed by the last 48 bits of `uuid`. */
export const newTaskId = (contextId: string, uuid: string = crypto.randomUUID()): string =>
  contextAddress(contextId) + uuid.slice(ADDRESS_LENGTH);

/** The 48 bits that tell a conversation's tasks apart. */
export const taskNumber = (taskId: string): number =>
  isUuid(taskId) ? Number.parseInt(taskId.slice(ADDRESS_LENGTH + 1), 16) : -1;

function sortKeys(_key: string, value: unknown): unknown {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}
