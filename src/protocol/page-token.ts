import { Buffer } from "node:buffer";
import type { z } from "zod";
import type { TaskFilter } from "./dialect.ts";

type Position = NonNullable<TaskFilter["after"]>;

export const writePageToken = ({ updatedAt, id }: Position): string =>
  Buffer.from(`${updatedAt} ${id}`).toString("base64url");

export function readPageToken(token: string, context: z.RefinementCtx): Position {
  const [, updatedAt, id = ""] = /^(\d{1,15}) ([0-9a-f-]{36})$/.exec(Buffer.from(token, "base64url").toString()) ?? [];
  if (!updatedAt) context.addIssue("must be the nextPageToken of an earlier reply");
  return { updatedAt: Number(updatedAt), id };
}
