import { WarmCache } from "../../checkpoint/warm-cache.ts";
import type { AgentConfig } from "../../config/resolve-options.ts";
import { cachedGraph } from "../../graph/cache.ts";
import type { Graph } from "../../graph/upstream/compiled-graph.ts";
import { type Job, runProcedure } from "../../plugin/procedures.ts";
import { type Say, sayIn } from "../../protocol/language.ts";
import { ANONYMOUS } from "../../protocol/model.ts";
import type { TurnEnd } from "../../protocol/owner-api.ts";
import type { Bindings } from "../../rpc/bindings.ts";
import type { Database } from "../../sqlite/database.ts";
import { Outbox } from "../outbox/outbox.ts";
import { PushConfigStore, type PushNotification } from "../outbox/push-config-store.ts";
import { sendPush } from "../outbox/push-sender.ts";
import { runTurnEndHook } from "../outbox/turn-end-hook.ts";
import { TaskIndexer } from "../tasks/task-indexer.ts";
import { TaskManager } from "../tasks/task-manager.ts";
import { TaskStore } from "../tasks/task-store.ts";
import { DeferredReplies } from "./deferred-replies.ts";
import { ConversationMetadata } from "./metadata.ts";
import { Place } from "./place.ts";
import { PluginStorage } from "./plugin-storage.ts";
import { TurnQueue } from "./queue.ts";
import { TurnContexts } from "./turn-contexts.ts";

/** Everything that a conversation keeps. */
export interface ConversationState {
  db: Database;
  env: Bindings;
  /** The conversation has been deleted, so its background work must store nothing more. */
  erased?: boolean;
  indexer: TaskIndexer;
  graph(): Promise<Graph>;
  /** Says the library's sentences in the language of a task or a turn. */
  sayFor(subject: { locale?: string }): Say;
  meta: ConversationMetadata;
  warmCache: WarmCache;
  taskStore: TaskStore;
  turns: TurnQueue;
  place: Place;
  contexts: TurnContexts;
  outbox: Outbox<PushNotification | Job | { turnEnd: TurnEnd }>;
  pluginStorage: PluginStorage;
  pushConfigs: PushConfigStore;
  tasks: TaskManager;
  deferredReplies: DeferredReplies;
}

/** `onTaskChange` hears of each task whose state has changed. */
export function openState(
  objectId: string,
  db: Database,
  env: Bindings,
  agent: AgentConfig,
  onTaskChange: (id: string) => void,
): ConversationState {
  const graph = cachedGraph(() => agent.graph(env));
  const meta = new ConversationMetadata(db);
  const sayFor: ConversationState["sayFor"] = ({ locale }) => sayIn(locale, agent.texts);
  const feeds = agent.plugins.flatMap(({ taskFeed }) => taskFeed ?? []);
  // Anonymous callers cannot list across conversations, so they have no index.
  const isIndexed = (): boolean => meta.current.callerId !== ANONYMOUS.id || feeds.some((feed) => feed.isOn(env));
  const taskStore = new TaskStore(db, isIndexed);
  const outbox: ConversationState["outbox"] = new Outbox(db, async (item) => {
    if ("turnEnd" in item) return runTurnEndHook(agent, item.turnEnd, env);
    if (!("procedure" in item))
      return deferredReplies.post(item, sayFor(item.task), (task) => sendPush({ ...item, task }, env, agent));
    // Building the graph is what makes its tools known to the jobs that they left.
    await graph().catch(() => {});
    await runProcedure(pluginStorage.storage, item.procedure, item.args, item);
  });
  const turns = new TurnQueue(db, taskStore, meta);
  const pushConfigs = new PushConfigStore(db, outbox, agent.plugins);
  const tasks = new TaskManager(taskStore, pushConfigs, onTaskChange);
  const pluginStorage = new PluginStorage({
    db,
    env,
    meta,
    tasks,
    taskStore,
    turns,
    outbox,
    graph,
    plugins: agent.plugins,
  });
  const deferredReplies = new DeferredReplies(meta, turns, tasks);
  return {
    db,
    env,
    indexer: new TaskIndexer(taskStore, meta, feeds, pluginStorage.storage),
    graph,
    sayFor,
    meta,
    warmCache: new WarmCache(),
    taskStore,
    turns,
    place: new Place(objectId, agent, meta, turns),
    contexts: new TurnContexts(db),
    outbox,
    pluginStorage,
    pushConfigs,
    tasks,
    deferredReplies,
  };
}
