import { AIMessage, BaseMessage, ToolMessage } from "@langchain/core/messages";
import { type NodeRun, toPlainJson, writtenItems } from "../plugin/core.ts";
import { type ConversationStorage, procedure } from "../plugin/procedures.ts";
import { addUsage, type Part } from "../protocol/model.ts";
import { abridgedTask, ownerTask } from "../protocol/view.ts";
import { isRecord, jsonBytes } from "../util/json.ts";
import { clip } from "../util/text.ts";
import type { ModelCall, StatePage, Step, StepPage, TaskDetail } from "./shapes.ts";
import { toListed, toRow } from "./task-list.ts";

/** These procedures run in a task's conversation, and read what it has stored anyway. */

const STEPS_PER_PAGE = 100;
const PAGE_BYTES = 500_000;
const MAX_TEXT = 4000;
const MAX_MESSAGES_PER_STEP = 20;

const shortJson = (value: unknown): string => clip(JSON.stringify(toPlainJson(value)) ?? "undefined", MAX_TEXT);

function toModelCall({ text, tool_calls = [], usage_metadata, response_metadata }: AIMessage): ModelCall {
  return {
    model: response_metadata.model_name,
    text: clip(text, MAX_TEXT),
    toolCalls: tool_calls.map(({ name, args }) => ({ name, args: shortJson(args) })),
    inputTokens: usage_metadata?.input_tokens,
    outputTokens: usage_metadata?.output_tokens,
  };
}

async function toStep({ row, path, durationMs, read }: NodeRun, earlier: Step[]): Promise<Step> {
  const { updates, error, interrupts } = await read();
  const messagesIn = ([, value]: [string, unknown]): BaseMessage[] =>
    writtenItems(value).filter(BaseMessage.isInstance);
  const [node, written] = [path.join(" / "), updates.flatMap(messagesIn)];
  // A node that hands back the whole history added only what follows the caller's message.
  const added = written.slice(written.findLastIndex(({ type }) => type === "human") + 1).slice(-MAX_MESSAGES_PER_STEP);
  const [replies, results] = [added.filter(AIMessage.isInstance), added.filter(ToolMessage.isInstance)];
  const shown = new Set<BaseMessage>([...replies, ...results]);
  // A subgraph hands back what its own steps have shown already.
  const inner = JSON.stringify(earlier.filter((step) => step.node.startsWith(`${node} / `)));
  const isNew = (item: object): boolean => !inner.includes(JSON.stringify(item));
  return {
    ...{ row, node, durationMs },
    modelCalls: replies.map(toModelCall).filter(isNew),
    toolResults: results
      .map(({ name, text, status }) => ({ name, text: clip(text, MAX_TEXT), failed: status === "error" }))
      .filter(isNew),
    updates: updates
      .filter((update) => update[1] !== undefined && !messagesIn(update).some((one) => shown.has(one)))
      .map(([channel, value]) => ({ channel, value: shortJson(value) })),
    error: isRecord(error)
      ? clip(
          [error.name, error.message].filter(Boolean).join(": ") || "It threw something other than an Error.",
          MAX_TEXT,
        )
      : undefined,
    paused: interrupts.length > 0 || undefined,
  };
}

async function stepsAfter(storage: ConversationStorage, id: string, row: number): Promise<StepPage> {
  const steps: Step[] = [];
  let bytes = 0;
  for (const run of storage.nodeRuns(id, row)) {
    if (steps.length === STEPS_PER_PAGE || bytes > PAGE_BYTES) return { steps, nextPageToken: String(run.row - 1) };
    steps.push(await toStep(run, steps));
    bytes += jsonBytes(steps.at(-1));
  }
  return { steps };
}

const partText = (part: Part): string =>
  "text" in part ? part.text : "data" in part ? JSON.stringify(part.data) : `[${"url" in part ? part.url : "A file"}]`;

export const readTask = procedure<{ id: string; from: number }, TaskDetail>(
  "admin.task",
  async (storage, { id, from }) => {
    const task = abridgedTask(storage.task(id), "page");
    const shown = ownerTask(task);
    return {
      ...shown,
      ...toListed(toRow(task, storage.identity().callerId)),
      ...(await stepsAfter(storage, id, from)),
      messages: task.history.map(({ role, parts }, at) => ({
        id: String(at),
        role,
        text: parts.map(partText).join("\n"),
      })),
      cause: task.state === "failed" ? (task.cause ?? shown.text) : undefined,
      usage: Object.values(task.usageByDay ?? {}).reduce(addUsage, addUsage()),
      retryProblem: storage.retryProblem(id),
      retryOf: task.originId,
    };
  },
);

export const readState = procedure<{ id: string; from: number }, StatePage>(
  "admin.state",
  async (storage, { id, from }) => {
    const config = { configurable: { thread_id: storage.task(id).contextId } };
    const { values, next } = await (await storage.graph()).getState(config);
    const json = JSON.stringify(toPlainJson({ values, next }), null, 2);
    const end = from + PAGE_BYTES / 5;
    return {
      text: json.slice(from, end),
      length: json.length,
      nextPageToken: end < json.length ? String(end) : undefined,
    };
  },
);
