/**
 * An index is a tree of shards. One that is full or busy splits: it keeps the conversations that it has, and new ones
 * go to its children. So no row ever moves. The root's path is empty, and each level below adds a digit.
 */

const CHILDREN = 4;

/** Most indexes never fill the root, and a page from it is one request. */
const ROOT_TASKS = 500;
const SHARD_TASKS = 2_000_000;

/** An object takes about 1,000. */
const MAX_WRITES_A_SECOND = 200;

const MAX_KNOWN_SPLITS = 10_000;

export const shardCapacity = (path: string | undefined): number => (path ? SHARD_TASKS : ROOT_TASKS);

export const childrenOf = (path: string): string[] => Array.from({ length: CHILDREN }, (_, digit) => `${path}${digit}`);

/** The child of a shard that a conversation belongs to. An address is a hash, so its bits are spread evenly. */
export function childPath(path: string, address: string): string {
  const digits = BigInt(`0x1${address.replaceAll("-", "")}`).toString(CHILDREN);
  return digits.slice(1, path.length + 2);
}

const writeRates = new WeakMap<object, { second: number; writes: number }>();

/** Counts a write to a shard's storage, and says whether it has had too many in this second. */
export function isBusy(storage: object): boolean {
  const [second, known] = [Math.floor(Date.now() / 1000), writeRates.get(storage)];
  const writes = known?.second === second ? known.writes + 1 : 1;
  writeRates.set(storage, { second, writes });
  return writes > MAX_WRITES_A_SECOND;
}

/** The shards that this isolate has seen split, which they stay for ever. */
const knownSplits = new Set<string>();

/** The shard of an index at which a new conversation starts: the first that is not known to have split. */
export function firstShard(index: string, address: string): string {
  let path = "";
  while (knownSplits.has(`${path} ${index}`)) path = childPath(path, address);
  return path;
}

/** A conversation has landed in this shard, so all those above it have split. */
export function noteShard(index: string, path: string): void {
  if (knownSplits.size > MAX_KNOWN_SPLITS) knownSplits.clear();
  for (let depth = 0; depth < path.length; depth++) knownSplits.add(`${path.slice(0, depth)} ${index}`);
}
