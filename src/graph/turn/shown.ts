import { z } from "zod";
import type { ShownUi } from "../../protocol/model.ts";
import type { ReplyUi } from "../../protocol/reply-ui.ts";
import { jsonBytes } from "../../util/json.ts";

/** Checks what a graph passes to `show`, and picks what belongs to a reply. */

const MAX_BYTES = 32_000;

const text = z.string().regex(/\S/, "must not be empty");

const shown = z.strictObject({
  card: z
    .strictObject({
      title: text,
      subtitle: z.string().optional(),
      fields: z.array(z.object({ label: z.string(), value: z.union([z.string(), z.number()]) })).optional(),
      url: z.url({ protocol: /^https?$/ }).optional(),
    })
    .optional(),
  choices: z.array(text).optional(),
});

export function checkedUi(given: unknown): ReplyUi {
  const { data, error } = shown.safeParse(given);
  if (error) throw new Error(`show was given a bad card or choice.\n${z.prettifyError(error)}`);
  if (jsonBytes(data) > MAX_BYTES) throw new Error(`show takes up to ${MAX_BYTES} bytes. Send more as an artifact.`);
  return JSON.parse(JSON.stringify(data));
}

/**
 * Joins what has been shown since the last reply, and marks it as used. A node runs again from its start after an
 * answer, and what it shows again must not reach the next reply. `laterTasks` are the LangGraph tasks whose questions
 * are asked later, and so keep what they have shown.
 */
export function takeShown(all: ShownUi, laterTasks: string[] = []): ReplyUi {
  const ui: ReplyUi = {};
  for (const [key, entry] of Object.entries(all)) {
    if (!entry || laterTasks.some((id) => entry.namespace.includes(id))) continue;
    Object.assign(ui, entry.ui);
    all[key] = null;
  }
  return ui;
}
