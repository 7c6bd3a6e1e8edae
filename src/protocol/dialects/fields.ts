import { Buffer } from "node:buffer";
import { z } from "zod";
import { isRecord } from "../../util/json.ts";
import type { Metadata } from "../model.ts";

/** The fields that every dialect shares, with their limits. */

const MAX_ID_LENGTH = 512;
const MAX_PARTS = 1000;
const MAX_LIST_LENGTH = 100;
const MAX_HEADER_LENGTH = 8192;

/** Callers write an absent field as `null` or `""` just as often as they leave it out. */
export const optional = <Schema extends z.ZodType>(
  schema: Schema,
): z.ZodOptional<z.ZodType<z.output<Schema> | undefined>> =>
  z.preprocess((value) => (value === null || value === "" ? undefined : value), schema.optional()).optional();

export const id: z.ZodType<string> = z
  .string()
  .min(1, "must not be empty")
  .max(MAX_ID_LENGTH, `is longer than the limit of ${MAX_ID_LENGTH} characters`)
  .refine((text) => text.isWellFormed(), "is not valid Unicode");

/** Metadata is passed through untouched, because `z.record` would drop a key named __proto__. */
export const metadata: z.ZodType<Metadata> = z.custom<Metadata>(isRecord, "must be a JSON object");

/** A request's own metadata never decides whether the request is accepted, so what is no object is left out. */
export const requestMetadata = metadata.optional().catch(undefined);

export const ids: z.ZodType<string[]> = z
  .array(id)
  .max(MAX_LIST_LENGTH, `has more than the limit of ${MAX_LIST_LENGTH} entries`);

/** The length is checked first, so that a huge list is refused without a look at each part. */
export const parts = <Output>(part: z.ZodType<Output>): z.ZodType<Output[]> =>
  z
    .array(z.unknown())
    .min(1, "must hold at least one part")
    .max(MAX_PARTS, `has more than the limit of ${MAX_PARTS} parts`)
    .pipe(z.array(part));

/** A whole number, which query strings and protobuf's JSON may write as text. */
export const count = (min: number, max = 2 ** 31 - 1): z.ZodType<number> =>
  z.preprocess(
    (value) => (typeof value === "string" && /^-?\d+$/.test(value) ? Number(value) : value),
    z.int().min(min, `must be at least ${min}`).max(max, `must be at most ${max}`),
  );

export const historyLength = optional(count(0));

/** Accepts standard or URL-safe base64, with or without padding and line breaks, and gives standard base64. */
export const base64: z.ZodType<string> = z
  .string()
  .refine((text) => !/[^\w+/=\s-]|=\s*[^=\s]/.test(text), "must be base64")
  .transform((text) => {
    const standard = Buffer.from(text, "base64").toString("base64");
    // If nothing changed, the original string is returned, so that the file is not held in memory twice.
    return standard === text ? text : standard;
  });

/** A value that we send on in an HTTP header. */
export const headerValue: z.ZodType<string> = z
  .string()
  .max(MAX_HEADER_LENGTH, `is longer than the limit of ${MAX_HEADER_LENGTH} characters`)
  .regex(/^[ -~]*$/, "must be printable ASCII");

export const shared = {
  push: {
    id: optional(id),
    url: z.url("must be an absolute URL").max(MAX_HEADER_LENGTH),
    token: optional(headerValue),
  },
  message: {
    contextId: optional(id),
    taskId: optional(id),
    referenceTaskIds: optional(ids),
    extensions: optional(ids),
    metadata: optional(metadata),
  },
};
