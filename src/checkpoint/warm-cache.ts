import { MessageCache } from "./message-cache.ts";

/** A history that is smaller than this is quick to decode again, so it is not kept. */
const MIN_BYTES = 64_000;
/** This limit covers all of an isolate's conversations together, because they share its 128 MB. */
const MAX_BYTES = 16_000_000;
/** Nothing reports that a Durable Object was evicted, so a cache that is unused for this long is dropped. */
const MAX_IDLE_MS = 180_000;

/** The map is in order of use, so the least recently used cache is dropped first. */
const keptCaches = new Map<WarmCache, { cache: MessageCache; bytes: number; keptAt: number }>();

/** Keeps a conversation's decoded messages from one turn to the next, while there is room. */
export class WarmCache {
  /** Takes the cache out for one run's sole use. The cache is lost unless the run returns it with `keep`. */
  forRun(): MessageCache {
    const cache = keptCaches.get(this)?.cache ?? new MessageCache();
    this.drop();
    return cache;
  }

  drop(): void {
    keptCaches.delete(this);
  }

  keep(cache: MessageCache): void {
    const bytes = cache.endRun();
    if (bytes < MIN_BYTES || bytes > MAX_BYTES) return;
    keptCaches.set(this, { cache, bytes, keptAt: Date.now() });
    let total = [...keptCaches.values()].reduce((sum, entry) => sum + entry.bytes, 0);
    for (const [owner, entry] of keptCaches) {
      if (total <= MAX_BYTES && entry.keptAt > Date.now() - MAX_IDLE_MS) return;
      keptCaches.delete(owner);
      total -= entry.bytes;
    }
  }
}
