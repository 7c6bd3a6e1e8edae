import { procedure } from "../plugin/procedures.ts";
import type { Card } from "../protocol/card.ts";
import { notFound } from "./refusals.ts";

/** The agent, as the one assistant. */

export const GRAPH_ID = "agent";

/** Some clients take anything but a UUID for a graph's id. */
export const ASSISTANT_ID = "a9e47a2a-0000-4000-8000-000000000001";

export function requireAssistant(id: string | undefined = ""): void {
  if (id !== GRAPH_ID && id !== ASSISTANT_ID) throw notFound("assistant", id);
}

export function assistantOf({ name, description }: Card): object {
  const time = new Date(0).toISOString();
  const ids = { assistant_id: ASSISTANT_ID, graph_id: GRAPH_ID };
  return {
    ...ids,
    name,
    description,
    config: {},
    context: {},
    metadata: {},
    version: 1,
    created_at: time,
    updated_at: time,
  };
}

export const drawGraph = procedure<boolean | number, object>("langgraph.draw", async (storage, xray) =>
  (await (await storage.graph()).getGraphAsync({ xray } as object)).toJSON(),
);
