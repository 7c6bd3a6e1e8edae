import { aliasClaimAt } from "../account/claim.ts";
import { ProtocolError } from "../protocol/errors.ts";
import { ALIAS_PREFIX } from "./turns/addressing.ts";
import type { ConversationState } from "./turns/state.ts";

/** How long a deletion waits for what is on its way out, such as the cancel of a delegated task. */
const GRACE_MS = 3000;

/** Deletes a conversation. Its entries in the accounts go first, so that after a failure it is still there to try again. */
export async function eraseConversation(state: ConversationState): Promise<void> {
  const { db, env, meta, indexer, outbox, warmCache } = state;
  const { contextId, callerId } = meta.current;
  if (contextId === undefined || callerId === undefined) return;
  await indexer.catchUp();
  for (let waited = 0; outbox.sending && waited < GRACE_MS; waited += 20) await scheduler.wait(20);
  if (outbox.holdsEssentials) {
    const problem = "This conversation has work to finish before it can be deleted. Try again later.";
    throw new ProtocolError("UNAVAILABLE", problem);
  }
  await indexer.forgetAll();
  const aliases = db.entries(ALIAS_PREFIX).map(([key]) => key.slice(ALIAS_PREFIX.length));
  await Promise.all(aliases.map((alias) => aliasClaimAt(env, callerId, alias).destroy()));
  state.erased = true;
  warmCache.drop();
  // A delivery that is still under way must find nothing to update when it ends.
  outbox.clear();
  meta.update({ uncollected: undefined, deferrals: undefined, pause: undefined });
  await db.destroy();
}
