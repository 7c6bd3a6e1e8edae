import { INTERRUPT } from "@langchain/langgraph";
import { ERROR } from "@langchain/langgraph-checkpoint";
import { CheckpointLog } from "../checkpoint/log.ts";
import { MessageCache } from "../checkpoint/message-cache.ts";
import { ThreadStore } from "../checkpoint/thread-store.ts";
import type { Database } from "../sqlite/database.ts";
import { isStateChannel, subgraphPath } from "./upstream/private-names.ts";

/** One run of a node, as its stored writes show it. */
export interface NodeRun {
  /** Its position in the checkpoint log. */
  row: number;
  /** Its name, after those of the subgraphs' nodes that it ran in. */
  path: string[];
  durationMs?: number;
  read(): Promise<{ updates: [channel: string, value: unknown][]; error?: unknown; interrupts: unknown[] }>;
}

/** The runs of nodes in these ranges of the log. A range leaves out its first row, and holds its last. */
export function* nodeRunsIn(db: Database, threadId: string, ranges: [number, number][]): Generator<NodeRun> {
  const log = new CheckpointLog(db, threadId);
  for (const [start, end] of ranges) {
    for (const entry of log.after(start).filter(({ seq, task }) => seq <= end && task !== null)) {
      // A thread store keeps all that it has read, so each run gets one of its own.
      const thread = new ThreadStore(db, threadId, () => {}, new MessageCache());
      const [{ node, ms, writes = [] } = {}] = thread.taskWrites([entry]);
      if (node === undefined) continue;
      const decoded = (isWanted: (channel: string) => boolean): Promise<[string, unknown][]> =>
        Promise.all(
          writes
            .filter(([channel, , handedBack]) => isWanted(channel) && !handedBack)
            .map(async ([channel, value]) => [channel, await thread.decode(value)]),
        );
      const valuesOf = async (name: string): Promise<unknown[]> =>
        (await decoded((channel) => channel === name)).flatMap(([, value]) => value);
      const read: NodeRun["read"] = async () => ({
        updates: await decoded(isStateChannel),
        error: (await valuesOf(ERROR))[0],
        interrupts: await valuesOf(INTERRUPT),
      });
      yield { row: entry.seq, path: [...subgraphPath(entry.ns), node], durationMs: ms, read };
    }
  }
}
