/** Bounds the large bodies that an isolate reads at once. One that must wait stays unread, and so takes no memory. */

/** A body is held about five times over until its message is stored. */
const MAX_BYTES = 6_000_000;

/** A body up to this size is read at once. */
export const SMALL_BODY = 128_000;

/** A request can end without notice, or upload very slowly, so its share lapses after this long. */
const LAPSES_AFTER_MS = 10_000;

const POLL_MS = 50;

const reading = new Map<Request, { bytes: number; since: number }>();

function bytesBeingRead(): number {
  for (const [request, { since }] of reading) if (Date.now() - since > LAPSES_AFTER_MS) reading.delete(request);
  return [...reading.values()].reduce((sum, { bytes }) => sum + bytes, 0);
}

/** It polls, because the runtime cancels a request that waits for nothing but another request's promise. */
export async function enterIntake(request: Request, bytes: number): Promise<void> {
  while (bytesBeingRead() > Math.max(MAX_BYTES - bytes, 0)) await scheduler.wait(POLL_MS * (0.5 + Math.random()));
  reading.set(request, { bytes, since: Date.now() });
}

export const leaveIntake = (request: Request): void => void reading.delete(request);
