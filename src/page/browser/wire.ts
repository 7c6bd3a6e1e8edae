/** A2A 0.3 as the page reads it. It speaks that version because Joule does, so the side panel shows what Joule would see. */

export type Part =
  | { kind: "text"; text: string }
  | { kind: "data"; data: unknown }
  | { kind: "file"; file: { name?: string; mimeType?: string; bytes?: string; uri?: string } };

export interface Message {
  role: "user" | "agent";
  parts: Part[];
}

export interface Artifact {
  artifactId: string;
  name?: string;
  parts: Part[];
}

export interface Task {
  kind: "task";
  id: string;
  status: { state: string; message?: Message };
  history?: Message[];
  artifacts?: Artifact[];
}

export type Update =
  | { kind: "status-update"; taskId: string; status: Task["status"] }
  | { kind: "artifact-update"; taskId: string; artifact: Artifact; append?: boolean };

export interface Card {
  name: string;
  description: string;
  skills: { examples?: string[] }[];
  securitySchemes?: Record<string, { type: string; in?: string; name?: string }>;
}

export const isActive = ({ status }: Task): boolean => ["submitted", "working"].includes(status.state);

export const isWaiting = ({ status }: Task): boolean => ["input-required", "auth-required"].includes(status.state);

export const answerOf = (task: Task): Artifact | undefined =>
  task.artifacts?.find(({ artifactId }) => artifactId === "answer");

export const textOf = (parts: Part[]): string => parts.map((part) => (part.kind === "text" ? part.text : "")).join("");

/** Brings a task up to date, so that it ends as `tasks/get` would return it. */
export function applyUpdate(task: Task, update: Update): void {
  if (update.kind === "status-update") {
    task.status = update.status;
    const parts = isActive(task) ? undefined : (update.status.message ?? answerOf(task))?.parts;
    if (parts && task.history?.at(-1)?.role !== "agent") task.history?.push({ role: "agent", parts });
    return;
  }
  task.artifacts ??= [];
  const earlier = task.artifacts.find(({ artifactId }) => artifactId === update.artifact.artifactId);
  if (!earlier) task.artifacts.push(update.artifact);
  else earlier.parts = update.append ? [...earlier.parts, ...update.artifact.parts] : update.artifact.parts;
}
