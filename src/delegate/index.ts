import { ToolMessage } from "@langchain/core/messages";
import { type StructuredToolInterface, type ToolRunnableConfig, tool } from "@langchain/core/tools";
import { isGraphInterrupt } from "@langchain/langgraph";
import { z } from "zod";
import type { RemoteTask } from "../client/remote-task.ts";
import { skipGraphCache, TurnScope } from "../plugin/core.ts";
import type { TurnStorage } from "../plugin/procedures.ts";
import { isWaiting } from "../protocol/model.ts";
import { textOf } from "../protocol/parts.ts";
import { SetupError } from "../util/errors.ts";
import { describeError, log } from "../util/log.ts";
import { toolName } from "../util/text.ts";
import { AgentClient } from "./agent-client.ts";
import { Delegation } from "./delegation.ts";
import type { RemoteAgentOptions } from "./options.ts";
import * as text from "./tool-text.ts";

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
  const agent = new AgentClient({ ...options, url: url.href });
  const card = await agent.card().catch((error) => {
    log("warn", "remote agent unreachable", { origin: url.origin, cause: describeError(error) });
    skipGraphCache();
    return undefined;
  });
  const name = options.name ?? toolName(agent.name, url.host);
  const description = options.description ?? text.toolDescription(agent.name, card);
  // The cast below is safe: for a model's tool call, LangChain passes a ToolMessage on unchanged and types the result
  // as one.
  const fields = { name, description, schema };
  return tool(({ message }, config) => call(agent, name, message, config) as Promise<string>, fields);
}

async function call(
  agent: AgentClient,
  name: string,
  message: string,
  config: ToolRunnableConfig,
): Promise<string | ToolMessage> {
  const { maxCharacters = 20_000 } = agent.options;
  const scope = TurnScope.of<TurnStorage>(config, "A remote agent's tool");
  const delegation = new Delegation(agent, message, config);
  const reply = (status: "success" | "error", content: string, task?: RemoteTask): string | ToolMessage => {
    const id = config.toolCall?.id;
    if (id)
      return new ToolMessage({ tool_call_id: id, name, status, content, artifact: task && text.attachments(task) });
    if (status === "error") throw new Error(content);
    return content;
  };
  const quoting = (what: string, words: string): string =>
    `agent ${text.quotedName(agent.name)} ${what}. ${text.markUntrusted(words, maxCharacters)}`;
  const problem = (what: string, words: string): string | ToolMessage =>
    reply("error", `Error: the ${quoting(`${what}, so there is no answer`, words)}`);

  let task: RemoteTask;
  try {
    task = await delegation.run();
  } catch (error) {
    if (isGraphInterrupt(error) || config.signal?.aborted) throw error;
    return problem("could not be used", error instanceof Error ? error.message : String(error));
  }
  if (task.state === "completed") return reply("success", `The ${quoting("answered", text.answerText(task))}`, task);
  if (!isWaiting(task.state)) return problem(`ended its task as ${task.state}`, textOf(task.said));

  return scope.pause(delegation.questionKey, text.relayedQuestion(agent.name, task, maxCharacters, scope.options.say));
}
