import {
  AIMessage,
  AIMessageChunk,
  type BaseMessage,
  ChatMessage,
  HumanMessage,
  RemoveMessage,
  SystemMessage,
  ToolMessage,
} from "@langchain/core/messages";

type MessageClass = { new (fields: never): BaseMessage; prototype: BaseMessage };

/** These classes make up nearly all state, so they are built directly: LangChain's `load` is async and slow. */
const classes: Record<string, MessageClass> = {
  human: HumanMessage,
  ai: AIMessage,
  "ai-chunk": AIMessageChunk,
  tool: ToolMessage,
  system: SystemMessage,
  chat: ChatMessage,
  remove: RemoveMessage,
};

const kinds = new Map(Object.entries(classes).map(([kind, { prototype }]) => [prototype as unknown, kind]));

/** The constructors restore these when they are missing. */
const EMPTY_BY_DEFAULT = new Set(["additional_kwargs", "response_metadata", "invalid_tool_calls"]);

export function messageKind(value: object): string | undefined {
  // A user's subclass is stored as the message that it extends.
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || prototype === Object.prototype
    ? undefined
    : (kinds.get(prototype) ?? messageKind(prototype));
}

/** The fields are sorted, so that a message has the same JSON before and after it is revived, and is stored once. */
export function messageFields(message: object): [string, unknown][] {
  return Object.entries(message)
    .filter(([key, value]) => value !== undefined && key !== "type" && !key.startsWith("lc_"))
    .filter(([key, value]) => !EMPTY_BY_DEFAULT.has(key) || Object.keys(value ?? {}).length > 0)
    .sort(([a], [b]) => (a < b ? -1 : 1));
}

export function reviveMessage(kind: string, fields: object): BaseMessage {
  const Message = classes[kind];
  if (!Message) throw new Error(`A checkpoint holds a message of the unknown kind ${kind}.`);
  const message = new Message(fields as never);
  // A constructor drops the fields that it does not know.
  for (const [key, value] of Object.entries(fields)) if (!(key in message)) Reflect.set(message, key, value);
  return message;
}
