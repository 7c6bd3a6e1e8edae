/** Bounds the turns that one isolate runs at once, by count and by size. All of its conversations share 128 MB. */

/** The memory that large turns may take together. One that is larger runs alone among them. */
const MAX_BYTES = 40_000_000;

/** A turn below this size is bounded by the count alone, so that it never waits behind a large one. */
const SMALL_BYTES = 200_000;

/** Nothing reports that an object was reset, so a claim lapses unless its object renews it, as each alarm does. */
const LAPSES_AFTER_MS = { waiting: 100_000, granted: 10_000, running: 35_000 };

export interface Limits {
  maxRunningTurns: number;
  maxWaitingTurns: number;
}

/** What a turn asks for. */
export interface Need {
  callerId: string;
  bytes: number;
  /** How many turns in a row are blocked until this one is over. */
  depth: number;
  /** When its message was accepted. */
  since: number;
}

interface Claim extends Need {
  state: keyof typeof LAPSES_AFTER_MS;
  renewedAt: number;
  limits: Limits;
  /** Tells its object that it has been granted, or withdrawn. */
  wake?: () => void;
}

/** The claims of an isolate's conversations, of which each has at most one. */
export class Capacity {
  readonly #running = new Map<string, Claim>();
  readonly #waiting = new Map<string, Claim>();

  isWaiting(id: string): boolean {
    return this.#waiting.has(id);
  }

  /** Takes a place if the turn can run at once. */
  tryTake(id: string, need: Need, limits: Limits): boolean {
    this.release(id);
    this.#grant();
    const claim = toClaim(need, limits);
    const isBehindLarge = claim.bytes > 0 && [...this.#waiting.values()].some(({ bytes }) => bytes > 0);
    if (!this.#fits(claim, this.#load(), isBehindLarge)) return false;
    this.#running.set(id, { ...claim, state: "running" });
    return true;
  }

  /** A caller's share of the line shrinks as the line fills, so that there is always room for another caller. */
  hasRoomToWait({ callerId, depth }: Need, { maxWaitingTurns }: Limits): boolean {
    const free = maxWaitingTurns - this.#waiting.size;
    // A turn that was accepted must be able to finish, and so must those that it waits for.
    if (depth > 0) return free > -Math.max(maxWaitingTurns, this.#running.size);
    return [...this.#waiting.values()].filter((claim) => claim.callerId === callerId).length < 4 * free;
  }

  /** Gives true once the turn has a place, or false if its claim was released first. */
  async take(id: string, need: Need, limits: Limits): Promise<boolean> {
    if (this.tryTake(id, need, limits)) return true;
    const claim = toClaim(need, limits);
    this.#waiting.set(id, claim);
    await new Promise<void>((wake) => Object.assign(claim, { wake }));
    if (this.#running.get(id) !== claim) return false;
    Object.assign(claim, { state: "running", renewedAt: Date.now() });
    return true;
  }

  renew(id: string): void {
    const claim = this.#running.get(id) ?? this.#waiting.get(id);
    if (claim) claim.renewedAt = Date.now();
    this.#grant();
  }

  release(id: string): void {
    this.#waiting.get(id)?.wake?.();
    if (this.#waiting.delete(id) || this.#running.delete(id)) this.#grant();
  }

  /** Gives each free place to the caller who has the fewest turns running, and among equals to the oldest turn. */
  #grant(): void {
    const now = Date.now();
    for (const claims of [this.#running, this.#waiting]) {
      for (const [id, claim] of claims) {
        if (now - claim.renewedAt <= LAPSES_AFTER_MS[claim.state]) continue;
        claims.delete(id);
        // An object that was only slow asks again.
        claim.wake?.();
      }
    }
    for (let next = this.#nextInLine(); next; next = this.#nextInLine()) {
      const [id, claim] = next;
      this.#waiting.delete(id);
      this.#running.set(id, Object.assign(claim, { state: "granted", renewedAt: now }));
      claim.wake?.();
    }
  }

  #nextInLine(): [string, Claim] | undefined {
    if (this.#waiting.size === 0) return undefined;
    const load = this.#load();
    const runningOf = ({ callerId }: Claim): number => load.byCaller.get(callerId) ?? 0;
    const isAhead = (claim: Claim, other: Claim | undefined): boolean =>
      !other || (runningOf(claim) - runningOf(other) || claim.since - other.since) < 0;
    let firstLarge: Claim | undefined;
    for (const claim of this.#waiting.values()) if (claim.bytes > 0 && isAhead(claim, firstLarge)) firstLarge = claim;
    let next: [string, Claim] | undefined;
    for (const [id, claim] of this.#waiting)
      if (this.#fits(claim, load, claim.bytes > 0 && claim !== firstLarge) && isAhead(claim, next?.[1]))
        next = [id, claim];
    return next;
  }

  #load(): Load {
    const load: Load = { bytes: 0, byCaller: new Map(), nested: [] };
    for (const claim of this.#running.values()) {
      load.bytes += claim.bytes;
      load.byCaller.set(claim.callerId, (load.byCaller.get(claim.callerId) ?? 0) + 1);
      if (claim.depth > 0) load.nested.push(claim);
    }
    return load;
  }

  #fits({ callerId, bytes, depth, limits: { maxRunningTurns } }: Claim, load: Load, isBehindLarge: boolean): boolean {
    // The last tenth of the places is for callers who have nothing running.
    const places = maxRunningTurns - (load.byCaller.has(callerId) ? Math.floor(maxRunningTurns / 10) : 0);
    const hasMemory = bytes === 0 || (!isBehindLarge && (load.bytes === 0 || load.bytes + bytes <= MAX_BYTES));
    if (this.#running.size < places && hasMemory) return true;
    if (depth === 0) return false;
    // Each depth has a few places of its own. Without them, turns that wait for others could hold every place for good.
    const deeper = load.nested.filter((claim) => claim.depth >= depth);
    return deeper.length < maxRunningTurns / 10 && (bytes === 0 || deeper.every((claim) => claim.bytes === 0));
  }
}

type Load = { bytes: number; byCaller: Map<string, number>; nested: Claim[] };

const toClaim = (need: Need, limits: Limits): Claim => ({
  ...need,
  limits,
  bytes: need.bytes < SMALL_BYTES ? 0 : need.bytes,
  state: "waiting",
  renewedAt: Date.now(),
});
