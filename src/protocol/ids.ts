import { createHash } from "node:crypto";

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

/** The first four groups of a UUID. */
const ADDRESS_LENGTH = 23;

export const isUuid = (id: string): boolean => UUID.test(id);

/** A UUID that is the same for equal values, whatever the order of their keys. */
export function derivedUuid(...values: unknown[]): string {
  const hex = createHash("sha256").update(JSON.stringify(values, sortKeys)).digest("hex");
  const variant = "89ab"[Number.parseInt(hex.charAt(16), 16) % 4];
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-4${hex.slice(13, 16)}-${variant}${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}

/** What a conversation's object is named for. Its task ids start with it, so they need no look-up. */
export const contextAddress = (contextId: string): string => derivedUuid("context", contextId).slice(0, ADDRESS_LENGTH);

export const taskAddress = (taskId: string): string | undefined =>
  isUuid(taskId) ? taskId.slice(0, ADDRESS_LENGTH) : undefined;

export const newTaskId = (contextId: string): string =>
  contextAddress(contextId) + crypto.randomUUID().slice(ADDRESS_LENGTH);

/** The 48 random bits that tell a conversation's tasks apart. */
export const taskNumber = (taskId: string): number =>
  isUuid(taskId) ? Number.parseInt(taskId.slice(ADDRESS_LENGTH + 1), 16) : -1;

function sortKeys(_key: string, value: unknown): unknown {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}
