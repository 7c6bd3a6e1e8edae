import type { SqliteSaver } from "../checkpoint/saver.ts";
import { TranslatedError } from "../protocol/language.ts";
import { runningNodes } from "./upstream/langgraph-patches.ts";
import { dueNodes } from "./upstream/private-names.ts";

/** LangGraph neither runs nor reports a node that a deploy has removed, so a task that waited in one is failed here. */

export function graphChanged(nodes: string[]): Error {
  const steps = nodes.map((name) => JSON.stringify(name)).join(", ");
  return new TranslatedError((say) => say("graphChanged", { steps }));
}

export function requireNodes(nodes: object, names: string[]): void {
  const missing = names.filter((name) => !Object.hasOwn(nodes, name));
  if (missing.length > 0) throw graphChanged(missing);
}

/** A node can call any subgraph, so each one is checked only when it takes up its checkpoint in one of these namespaces. */
export function requireNodesOnResume(saver: SqliteSaver, namespaces: string[]): void {
  const unchecked = new Set(namespaces);
  saver.onRead = (config, checkpoint) => {
    const [nodes, ns] = [runningNodes(config), config.configurable?.checkpoint_ns ?? ""];
    if (!nodes || !unchecked.has(ns)) return;
    requireNodes(nodes, dueNodes(checkpoint));
    unchecked.delete(ns);
  };
}
