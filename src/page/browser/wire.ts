/** A2A 0.3 as the page reads it. It speaks that version because Joule does, so the side panel shows what Joule would see. */

export type Part =
  | { kind: "text"; text: string }
  | { kind: "data"; data: unknown }
  | { kind: "file"; file: { name?: string; mimeType?: string; bytes?: string; uri?: string } };

export interface JsonSchema {
  type?: string | string[];
  title?: string;
  description?: string;
  format?: string;
  default?: unknown;
  enum?: unknown[];
  const?: unknown;
  anyOf?: JsonSchema[];
  minimum?: number;
  maximum?: number;
  items?: JsonSchema;
  required?: string[];
  properties?: Record<string, JsonSchema>;
}

export interface ReplyCard {
  title: string;
  subtitle?: string;
  fields?: { label: string; value: string }[];
  url?: string;
}

export interface Message {
  messageId?: string;
  taskId?: string;
  role: "user" | "agent";
  parts: Part[];
  metadata?: { ui?: { card?: ReplyCard; choices?: string[]; form?: JsonSchema } };
}

export interface Artifact {
  artifactId: string;
  name?: string;
  parts: Part[];
}

export interface Task {
  kind: "task";
  id: string;
  status: { state: string; timestamp: string; message?: Message };
  history?: Message[];
  artifacts?: Artifact[];
  /** The answer as far as it was streamed. The page keeps it when a stop or a failure withdraws it. */
  streamed?: string;
}

export type Update =
  | { kind: "status-update"; taskId: string; status: Task["status"] }
  | { kind: "artifact-update"; taskId: string; artifact: Artifact; append?: boolean };

export const isActive = ({ status }: Task): boolean => ["submitted", "working"].includes(status.state);

export const isWaiting = ({ status }: Task): boolean => ["input-required", "auth-required"].includes(status.state);

export const answerOf = (task: Task): Artifact | undefined =>
  task.artifacts?.find(({ artifactId }) => artifactId === "answer");

export const textsOf = (parts: Part[]): string[] => parts.flatMap((part) => (part.kind === "text" && part.text) || []);

export const textOf = (parts: Part[]): string => textsOf(parts).join("\n\n");

/** An appended text goes on where the last one ended. */
function appended(parts: Part[], [next, ...rest]: Part[]): Part[] {
  const last = parts.at(-1);
  if (last?.kind !== "text" || next?.kind !== "text") return [...parts, ...(next ? [next] : []), ...rest];
  return [...parts.slice(0, -1), { ...last, text: last.text + next.text }, ...rest];
}

/** Brings a task up to date, so that it ends as `tasks/get` would return it. */
export function applyUpdate(task: Task, update: Update): void {
  if (update.kind === "status-update") {
    task.status = update.status;
    const parts = isActive(task) ? undefined : (update.status.message ?? answerOf(task))?.parts;
    if (parts && task.history?.at(-1)?.role !== "agent")
      task.history?.push({ ...update.status.message, role: "agent", parts });
    return;
  }
  task.artifacts ??= [];
  const earlier = task.artifacts.find(({ artifactId }) => artifactId === update.artifact.artifactId);
  if (!earlier) task.artifacts.push(update.artifact);
  else earlier.parts = update.append ? appended(earlier.parts, update.artifact.parts) : update.artifact.parts;
  task.streamed = textOf(answerOf(task)?.parts ?? []) || task.streamed;
}
