import { AIMessage, type BaseMessage, ToolMessage } from "@langchain/core/messages";
import { edited, withText } from "./well-formed.ts";

/** What to take out of a history when a provider refuses it. The provider does not say which message it was. */

/** A provider's refusal of what it was sent, as opposed to an outage, a bad key or a rate limit. */
export type ProviderRefusal = "too long" | "file" | "other";

/** Changes a message, or drops it. It goes by ids, so that it does the same in a graph and in its subgraphs. */
export type Remedy = (message: BaseMessage) => BaseMessage | undefined;

const TOO_LONG =
  /context.(length|window|size)|too (long|large|many tokens)|token (count|limit)|maximum.*(length|tokens)/i;
const FILE = /image|audio|video|pdf|document|\bmedia|mime|\bfile/i;
/** Narrower, for a 500: "file" occurs in outages too, and any word may in an error page or a reply that could not be parsed. */
const MEDIUM = /^(?!.*(parse input|parsing tool))[^<]*\b(image|audio|video|pdf)/i;

export function providerRefusalOf(error: unknown): ProviderRefusal | undefined {
  if (!(error instanceof Error)) return undefined;
  const { status, statusCode, $metadata } = error as { status?: number; statusCode?: number; $metadata?: object };
  const words = `${Reflect.get(error, "code")} ${error.message}`;
  const code = status ?? statusCode ?? Reflect.get($metadata ?? {}, "httpStatusCode");
  if (error.name === "ContextOverflowError" || code === 413) return "too long";
  // With no status, the provider's client refused it before sending.
  if (code === undefined)
    return /unsupported|not supported/i.test(error.message) && FILE.test(error.message) ? "file" : undefined;
  // llama.cpp and Ollama refuse a file in this way.
  if (code === 500) return MEDIUM.test(error.message) ? "file" : undefined;
  if (![400, 415, 422].includes(code)) return undefined;
  return FILE.test(words) ? "file" : TOO_LONG.test(words) ? "too long" : "other";
}

const NOTE = "because the model's provider refused it.]";

const keyOf = (message: BaseMessage): unknown => message.id ?? (message as ToolMessage).tool_call_id ?? message;

const sizeOf = ({ content }: BaseMessage): number =>
  (typeof content === "string" ? content : JSON.stringify(content)).length;

const isFile = (block: object): boolean =>
  /^(image|audio|video|file|document|media|input_(audio|file|image))/.test(Reflect.get(block, "type"));

const isLinked = (block: object): boolean =>
  isFile(block) && /"(url|uri)":"http/.test(JSON.stringify(block).slice(0, 500));

const hasFile = ({ content }: BaseMessage): boolean => typeof content !== "string" && content.some(isFile);

const withoutFiles =
  (test = isFile): Remedy =>
  (message) => {
    if (typeof message.content === "string" || !message.content.some(test)) return message;
    const note = { type: "text", text: `[A file was removed here, ${NOTE}` };
    return edited(message, { content: message.content.map((block) => (test(block) ? note : block)) });
  };

const withoutContent: Remedy = (message) => {
  if (AIMessage.isInstance(message)) {
    // A model may call a tool by a name that its own provider does not allow.
    const tool_calls = message.tool_calls?.map((call) => ({
      ...call,
      name: call.name.replace(/[^\w-]/g, "_").slice(0, 64),
    }));
    return tool_calls?.some(({ name }, at) => name !== message.tool_calls?.[at]?.name)
      ? edited(message, { tool_calls })
      : message;
  }
  const what = ToolMessage.isInstance(message) ? "The tool has run. Its result" : "A message";
  return message.text.endsWith(NOTE) && !hasFile(message) && sizeOf(message) < 200
    ? message
    : withText(message, `[${what} was removed here, ${NOTE}`);
};

/** Only the words of a message, which every provider takes. */
const wordsAlone: Remedy = (message) => {
  const text = ToolMessage.isInstance(message) ? "" : message.text;
  if (!text) return undefined;
  return AIMessage.isInstance(message) ? new AIMessage({ id: message.id, content: text }) : withText(message, text);
};

function only(messages: BaseMessage[], remedy: Remedy): Remedy {
  const keys = new Set(messages.map(keyOf));
  return (message) => (keys.has(keyOf(message)) ? remedy(message) : message);
}

/** What is worth trying before the turn is given up, mildest first. None touches the turn's own message. */
export function remediesFor(history: BaseMessage[], refusal: ProviderRefusal): Remedy[] {
  const start = history.findLastIndex(({ type }) => type === "human");
  const [earlier, own] = [history.slice(0, Math.max(0, start)), history[start]];
  const others = history.filter((message) => message !== own && message.type !== "system");
  // The provider has taken everything before the model's last reply.
  const untried = history
    .slice(Math.max(0, history.findLastIndex(AIMessage.isInstance)))
    .filter((message) => others.includes(message));

  if (refusal === "too long") {
    const total = history.reduce((sum, message) => sum + sizeOf(message), 0);
    const large = (message: BaseMessage): boolean => sizeOf(message) > total / 10;
    const shortened = only(untried.filter(large), withoutContent);
    if (own && large(own)) return [shortened];
    // No one message is to blame: the conversation has outgrown the model.
    const turns = earlier.flatMap((message, index) => (message.type === "human" ? index : []));
    const forget = (share: number): Remedy => {
      const oldest = earlier.slice(0, turns[Math.ceil(turns.length * share)]);
      return only(
        oldest.filter(({ type }) => type !== "system"),
        () => undefined,
      );
    };
    return [shortened, forget(0.5), forget(0.9)];
  }
  // A link can expire, and a model can be swapped for one that takes no files.
  const oldFiles = refusal === "file" && !(own && hasFile(own)) ? [withoutFiles(isLinked), withoutFiles()] : [];
  const refusedBefore = earlier.findLast(({ type }) => type === "human")?.text.endsWith(NOTE);
  return [
    only(untried, withoutFiles()),
    ...oldFiles,
    only(untried, withoutContent),
    ...(refusedBefore && !(own && hasFile(own)) ? [only(earlier, wordsAlone)] : []),
  ];
}

/** When nothing else helped: takes out the turn's own message, or just its files, unless a tool has acted on it. */
export function lastRemedy(history: BaseMessage[], refusal: ProviderRefusal): Remedy {
  const [own, ...after] = history.slice(history.findLastIndex(({ type }) => type === "human"));
  if (own?.type !== "human" || after.some(ToolMessage.isInstance)) return (message) => message;
  return only([own], hasFile(own) && refusal !== "too long" ? withoutFiles() : withoutContent);
}
