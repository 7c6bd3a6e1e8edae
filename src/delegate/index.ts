import { ToolMessage } from "@langchain/core/messages";
import { type StructuredToolInterface, type ToolRunnableConfig, tool } from "@langchain/core/tools";
import { isGraphInterrupt } from "@langchain/langgraph";
import { z } from "zod";
import { type RemoteTask, textOf } from "../client/remote-task.ts";
import { markProvisional } from "../graph/cache.ts";
import { TurnScope } from "../graph/scope.ts";
import { describeError, log } from "../log.ts";
import { SetupError } from "../protocol/errors.ts";
import { isWaiting } from "../protocol/model.ts";
import { Delegation } from "./delegation.ts";
import type { RemoteAgentOptions } from "./options.ts";
import { Peer } from "./peer.ts";
import { answerText, attachments, quotedName, relayed, toolDescription, toolName, untrusted } from "./wording.ts";

export type { RemoteAgentOptions } from "./options.ts";

const schema = z.object({ message: z.string().describe("The request, with all that the agent needs to know.") });

type Input = z.infer<typeof schema>;

/**
 * Another A2A agent as a tool. Its questions pause the graph and reach your caller.
 *
 * @example
 * graph: async () => createAgent({ model, tools: [await remoteAgent({ url: "https://booking.example.com" })] })
 */
export async function remoteAgent(
  options: RemoteAgentOptions,
): Promise<StructuredToolInterface<typeof schema, Input, string>> {
  const url = URL.parse(options.url);
  if (!url || !/^https?:$/.test(url.protocol))
    throw new SetupError("The url of remoteAgent must be a whole URL that starts with https:// or http://.");
  const peer = new Peer({ ...options, url: url.href });
  const card = await peer.card().catch((error) => {
    log("warn", "remote agent unreachable", { origin: url.origin, cause: describeError(error) });
    markProvisional();
    return undefined;
  });
  const name = options.name ?? toolName(peer.name, url.host);
  const description = options.description ?? toolDescription(peer.name, card);
  // For a model's tool call LangChain passes a ToolMessage on as it is, and types it so by itself.
  return tool(({ message }, config) => call(peer, name, message, config) as Promise<string>, {
    name,
    description,
    schema,
  });
}

/** Each turn's delegations that are under way. */
const underWay = new WeakMap<TurnScope, Set<Promise<unknown>>>();

async function call(
  peer: Peer,
  name: string,
  message: string,
  config: ToolRunnableConfig,
): Promise<string | ToolMessage> {
  const { maxCharacters = 20_000 } = peer.options;
  const scope = TurnScope.of(config, "A remote agent's tool");
  const delegation = new Delegation(peer, message, config);
  const running = delegation.run();
  underWay.set(scope, (underWay.get(scope) ?? new Set()).add(running));

  const reply = (status: "success" | "error", content: string, task?: RemoteTask): string | ToolMessage => {
    const id = config.toolCall?.id;
    if (id) return new ToolMessage({ tool_call_id: id, name, status, content, artifact: task && attachments(task) });
    if (status === "error") throw new Error(content);
    return content;
  };
  const problem = (what: string, words: string): string | ToolMessage =>
    reply(
      "error",
      `Error: the agent ${quotedName(peer.name)} ${what}, so there is no answer. ${untrusted(words, maxCharacters)}`,
    );

  let task: RemoteTask;
  try {
    task = await running;
  } catch (error) {
    if (isGraphInterrupt(error) || config.signal?.aborted) throw error;
    return problem("could not be used", error instanceof Error ? error.message : String(error));
  }
  if (task.state === "completed")
    return reply(
      "success",
      `The agent ${quotedName(peer.name)} answered. ${untrusted(answerText(task), maxCharacters)}`,
      task,
    );
  if (!isWaiting(task.state)) return problem(`ended its task as ${task.state}`, textOf(task.said));

  // A pause ends the whole node, and would cut off the calls that run beside this one.
  await scheduler.wait(1);
  await Promise.allSettled(underWay.get(scope) ?? []);
  return scope.pause(delegation.questionKey, relayed(peer.name, task, maxCharacters));
}
