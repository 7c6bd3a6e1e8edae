import { MessageCache } from "./message-cache.ts";

/** A shorter history is read again in no time. */
const MIN_BYTES = 64_000;
/** For all of an isolate's conversations, which share its 128 MB. */
const MAX_BYTES = 16_000_000;
/** By then its object has been evicted, which nothing tells. */
const MAX_IDLE_MS = 180_000;

/** The least recently used comes first. */
const kept = new Map<WarmCache, { cache: MessageCache; bytes: number; at: number }>();

/** Keeps a conversation's decoded messages from one turn to the next, while there is room. */
export class WarmCache {
  /** The run has them to itself, and they are lost unless it hands them back. */
  forRun(): MessageCache {
    const cache = kept.get(this)?.cache ?? new MessageCache();
    this.drop();
    return cache;
  }

  drop(): void {
    kept.delete(this);
  }

  keep(cache: MessageCache): void {
    const bytes = cache.endRun();
    if (bytes < MIN_BYTES || bytes > MAX_BYTES) return;
    kept.set(this, { cache, bytes, at: Date.now() });
    let total = [...kept.values()].reduce((sum, entry) => sum + entry.bytes, 0);
    for (const [owner, entry] of kept) {
      if (total <= MAX_BYTES && entry.at > Date.now() - MAX_IDLE_MS) return;
      kept.delete(owner);
      total -= entry.bytes;
    }
  }
}
