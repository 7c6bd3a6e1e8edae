import type { StateSnapshot } from "@langchain/langgraph";
import type { TurnCheckpoints } from "./turn-checkpoints.ts";
import { breakpointsOf, type Graph } from "./upstream/compiled-graph.ts";
import { isInternalNode } from "./upstream/private-names.ts";

/**
 * Whether a turn had reached an `interruptBefore` or `interruptAfter`, at any depth. LangGraph stores
 * nothing when it stops at one, so carrying on after a crash would step over it.
 * `state` is a snapshot of `graph` with its subgraphs' states, and `root` is the graph that owns the thread.
 */
export async function atBreakpoint(
  root: Graph,
  checkpoints: TurnCheckpoints,
  state: StateSnapshot,
  graph = root,
): Promise<boolean> {
  if (state.tasks.length === 0) return false;
  for (const task of checkpoints.unfinished(state).tasks) {
    const [, subgraph] = [...graph.getSubgraphs(task.name)][0] ?? [];
    const inner = task.state && "tasks" in task.state ? task.state : undefined;
    if (subgraph && inner && (await atBreakpoint(root, checkpoints, inner, subgraph))) return true;
  }
  // A breakpoint from before this turn does not count, because the caller's message is the agreement to go past it.
  if (state.metadata?.source !== "loop" || !checkpoints.stored(state.config)) return false;
  const { interruptBefore = [], interruptAfter = [] } = breakpointsOf(graph);
  if (hasNextNodeIn(interruptBefore, state)) return true;
  return (
    interruptAfter.length > 0 &&
    !!state.parentConfig &&
    hasNextNodeIn(interruptAfter, await root.getState(state.parentConfig))
  );
}

const hasNextNodeIn = (names: unknown[] | "*", { tasks }: StateSnapshot): boolean =>
  tasks.some(({ name }) => !isInternalNode(name) && (names === "*" || names.includes(name)));
