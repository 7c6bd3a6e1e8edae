import type { AdmissionPreview } from "../../plugin/hooks.ts";
import { ProtocolError } from "../../protocol/errors.ts";
import { contextAddress } from "../../protocol/ids.ts";
import { isActive } from "../../protocol/model.ts";
import { firstShard } from "../../sqlite/shards.ts";
import type { PushSubscription } from "../outbox/push-config-store.ts";
import { addressOf } from "./addressing.ts";
import { turnCanceledBy } from "./cancel-message.ts";
import type { QueuedTurn } from "./queue.ts";
import { assignTask, markStarted } from "./start-turn.ts";
import type { ConversationState } from "./state.ts";
import type { Submission } from "./submission.ts";

/** Stores a message before anything runs, unless it repeats or collects an earlier one. */

/** Returns the message's turn, or for a repeat of one that is over, its task's id. */
export function admitMessage(
  conversation: ConversationState,
  submission: Submission,
  maxQueued: number,
): QueuedTurn | string {
  const { meta, turns, tasks, pushConfigs, contexts } = conversation;
  const { message, subscription, renewals } = submission;
  const { key, caller } = submission.turn;
  const earlier = turns.find(key);
  if (earlier) return earlier;
  if (submission.admitted) throw new ProtocolError("TASK_NOT_FOUND", "This message's conversation has been deleted.");
  if (submission.mustExist && meta.current.contextId === undefined)
    throw new ProtocolError("TASK_NOT_FOUND", "There is no such conversation.");
  if (submission.ifBusy === "refuse" && turns.queue.length > 0)
    throw new ProtocolError(
      "UNSUPPORTED_OPERATION",
      "This conversation is busy. Send the message again when it is not.",
    );
  if (message.taskId !== undefined) tasks.get(message.taskId);
  const original = repeatedTurnKey(conversation, submission);
  const joined = original && turns.find(original);
  if (original && joined) {
    joinTurn(conversation, submission, original, joined);
    return joined;
  }

  const address = addressOf(conversation, submission);
  const { addressed } = address;
  // The running turn is not waiting.
  if (turns.queue.length > maxQueued) {
    throw new ProtocolError(
      "TOO_MANY_REQUESTS",
      `This conversation's queue is full: the limit is ${maxQueued} waiting messages. Send this one again later.`,
      { "Retry-After": "5" },
    );
  }
  if (subscription && addressed) pushConfigs.requireRoom(addressed, subscription);

  const last = turns.queue.at(-1);
  const order = (last?.order ?? 0) + 1;
  const turn: QueuedTurn = { ...submission.turn, ...address, order, acceptedAt: Date.now() };
  const startsAtOnce = !last && conversation.place.admit(turn);
  const { contextId = "" } = message;
  const isNew = meta.current.contextId === undefined;
  const identity = isNew && {
    contextId,
    callerId: caller.id,
    shard: firstShard(caller.id, contextAddress(contextId)) || undefined,
    createdAt: Date.now(),
  };
  if (!meta.current.salt) meta.update({ ...identity, salt: crypto.randomUUID() });
  // A message that its task has no room for must leave neither its context nor its webhook behind.
  const task = conversation.db.transaction(() => {
    contexts.add(turn, submission.context);
    if (subscription) pushConfigs.add(key, forTurn(subscription, key));
    else if (addressed && renewals) pushConfigs.renew(addressed, key, renewals);
    // A turn that starts at once is stored as started, which saves a write to its row and to its task's.
    if (startsAtOnce) markStarted(conversation, turn);
    // What becomes of an open task is not known until the turns ahead are over.
    return !last || !addressed ? assignTask(conversation, turn, message, startsAtOnce) : undefined;
  });
  // Read back from storage, its files would be held twice.
  if (startsAtOnce) tasks.running = task;
  turns.add(turn, message);
  return turn;
}

/** What `admitMessage` would do now, without doing it. */
export function previewAdmission(conversation: ConversationState, submission: Submission): AdmissionPreview {
  const earlier =
    conversation.turns.find(submission.turn.key) ??
    turnCanceledBy(conversation, submission) ??
    conversation.turns.find(repeatedTurnKey(conversation, submission) ?? "");
  const contextId = conversation.meta.current.contextId ?? submission.message.contextId;
  if (!earlier) return { repeat: false, contextId, taskId: addressOf(conversation, submission).addressed };
  return { repeat: true, contextId, taskId: typeof earlier === "string" ? earlier : earlier.taskId };
}

/** The key of a turn that is under way with the same message, or whose outcome this message collects. */
function repeatedTurnKey(
  { turns, deferredReplies }: ConversationState,
  { turn, callKind }: Submission,
): string | undefined {
  return (
    turns.queue.find(({ fingerprint }) => fingerprint === turn.fingerprint)?.key ??
    deferredReplies.collectedBy(callKind)
  );
}

/** A callback remembers the turn whose outcome it waits for. */
const forTurn = (subscription: PushSubscription, turnKey: string): PushSubscription =>
  subscription.isCallback ? { ...subscription, turnKey } : subscription;

/** Makes a message that is not run share the outcome of the turn with this key. Its webhook hears of that outcome too. */
export function joinTurn(
  { pushConfigs, tasks, turns }: ConversationState,
  { turn, subscription }: Submission,
  key: string,
  joined: QueuedTurn | string,
): void {
  const owner = typeof joined === "string" ? joined : (joined.taskId ?? key);
  const isListening = ({ config, phase }: PushSubscription): boolean =>
    !phase && config.url === subscription?.config.url;
  if (subscription && !pushConfigs.of(owner).some(isListening)) {
    const task = tasks.find(owner);
    if (task) pushConfigs.addLate(task, forTurn(subscription, key), !isActive(task.state));
    else pushConfigs.add(owner, forTurn(subscription, key));
  }
  turns.join(turn.key, key);
}
