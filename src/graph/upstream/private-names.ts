import type { BaseChannel } from "@langchain/langgraph";
import { type Checkpoint, TASKS } from "@langchain/langgraph-checkpoint";
import { isRecord } from "../../util/json.ts";

/** Names and shapes that LangGraph and LangChain use among themselves, and do not promise to keep. */

/** The nodes that run next from a checkpoint, whether or not the graph still has them. */
export function dueNodes({ channel_values: values }: Checkpoint): string[] {
  const triggered = Object.keys(values).flatMap((name) => /^branch:to:(.+)/s.exec(name)?.[1] ?? []);
  const sends = [values[TASKS]].flat(2).filter(isRecord);
  return [...triggered, ...sends.map((send) => String(send.node))];
}

export const isDeltaChannel = (channel: BaseChannel | undefined): boolean => channel?.lc_graph_name === "DeltaChannel";
