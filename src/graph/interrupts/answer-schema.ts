import { z } from "zod";
import type { Say } from "../../protocol/language.ts";
import type { SentenceName } from "../../protocol/sentences.ts";
import { isRecord, parseJson } from "../../util/json.ts";
import { readConsent } from "./consent.ts";

/** Fits a reply to the JSON Schema of an interrupt's answer, and says what would fit. */

export type AnswerSchema = z.core.JSONSchema.JSONSchema;

const MAX_FORM_LENGTH = 20_000;

const asSchema = (schema: unknown): AnswerSchema => (isRecord(schema) ? schema : {});

/** Puts what each `$ref` points to in its place, as far down as the alternatives of a form's fields. */
export function withoutReferences(root: unknown, node = root, depth = 5): unknown {
  if (depth === 0) return node;
  if (Array.isArray(node)) return node.map((item) => withoutReferences(root, item, depth - 1));
  if (!isRecord(node)) return node;
  const { $ref, ...own } = node;
  const path = typeof $ref === "string" && $ref.startsWith("#/") ? $ref.split("/").slice(1) : undefined;
  const target = path?.reduce((at, key) => asSchema(at)[key], root);
  const entries = Object.entries(isRecord(target) ? { ...target, ...own } : node);
  return Object.fromEntries(entries.map(([key, value]) => [key, withoutReferences(root, value, depth - 1)]));
}

/** The alternatives of a union, or else the schema itself. Null is left out, because no one would choose it. */
function alternatives(schema: AnswerSchema): AnswerSchema[] {
  const types =
    Array.isArray(schema.type) && !schema.enum ? schema.type.map((type) => ({ ...schema, type })) : undefined;
  const members: unknown[] | undefined = schema.anyOf ?? schema.oneOf ?? types;
  return members?.map(asSchema).flatMap(alternatives) ?? (schema.type === "null" ? [] : [schema]);
}

/** All the values that a schema allows, if it lists them. */
export function listedValues(schema: AnswerSchema): unknown[] | undefined {
  const lists = alternatives(schema).map((one) =>
    one.type === "boolean" && !("const" in one) ? [true, false] : "const" in one ? [one.const] : one.enum,
  );
  return lists.length > 0 && lists.every(Boolean) ? lists.flat() : undefined;
}

export const choiceText = (value: unknown, say: Say): string =>
  typeof value === "boolean" ? say(value ? "yes" : "no") : String(value);

/** Greek capitals have no accents, and Greek's rules for upper case change no other script. */
const plain = (text: string): string =>
  text
    .normalize("NFKC")
    .toLocaleUpperCase("el")
    .replace(/[\s\p{Cf}]+/gu, " ")
    .replace(/^[ "'“„]+|[ "'“”.!。]+$/g, "");

/** The one item that a text names: letter for letter, or else whatever its case, spacing and quotation marks. */
export function named<Item>(text: string, items: Item[], nameOf: (item: Item) => string): Item | undefined {
  const alike = items.filter((item) => text.length < 1000 && plain(nameOf(item)) === plain(text));
  return items.find((item) => nameOf(item) === text) ?? (alike.length === 1 ? alike[0] : undefined);
}

type Field = [name: string, schema: unknown];

/** The field that a text such as "amount: 5" names, by its name or its title, and the text after the colon. */
function fieldIn(line: string, fields: Field[]): { field: Field; value: string } | undefined {
  const [, label = "", value = ""] = /^([^:：]*)[:：](.*)$/.exec(line) ?? [];
  const titled = fields.filter(([, schema]) => asSchema(schema).title);
  const field =
    named(label, fields, ([name]) => name) ?? named(label, titled, ([, schema]) => String(asSchema(schema).title));
  return field && { field, value: value.trim() };
}

/** A text's lines. A single line is split at each comma or semicolon that a field's name follows. */
function linesOf(text: string, fields: Field[]): string[] {
  const lines = text
    .split(/[\r\n]/)
    .map((line) => line.trim().replace(/[;；]$/, ""))
    .filter(Boolean);
  if (lines.length !== 1) return lines;
  const [first = "", ...pieces] = String(lines[0]).split(/(?=[,;，；、][^,;:，；、：]{1,200}[:：])/);
  const split = [first];
  for (const piece of pieces) split.push(fieldIn(piece.slice(1), fields) ? piece.slice(1) : `${split.pop()}${piece}`);
  return split;
}

/** An object from lines such as "amount: 5". Nothing if any line names no field, so that no word of a reply is dropped. */
function fromLines(text: string, { properties }: AnswerSchema, locale?: string): object | undefined {
  if (!properties || !text.trim() || text.length > MAX_FORM_LENGTH) return undefined;
  const [fields, values] = [Object.entries(properties), new Map<string, unknown>()];
  for (const line of linesOf(text, fields)) {
    const found = fieldIn(line, fields);
    if (!found || values.has(found.field[0])) return undefined;
    const [name, schema] = found.field;
    values.set(name, closestReading(found.value, asSchema(schema), locale).value);
  }
  return Object.fromEntries(values);
}

/** Whether a text such as "1.000" is one thing as JSON, and another in the user's language. */
const hasThousandsPoint = (text: string, locale = "en"): boolean =>
  /^-?[1-9]\d{0,2}\.\d{3}$/.test(text.trim()) && !(0.5).toLocaleString(locale).includes(".");

/** A reply as it is, trimmed, as JSON, as a listed value, as a yes or no, and as lines. */
function readings(reply: unknown, schema: AnswerSchema, locale?: string): unknown[] {
  if (typeof reply !== "string") return [reply];
  const consent = readConsent(reply);
  const json = hasThousandsPoint(reply, locale) ? undefined : parseJson(reply);
  const values = alternatives(schema).flatMap((one) => listedValues(one) ?? []);
  const objects = alternatives(schema).map((one) => fromLines(reply, one, locale));
  const all = [reply, reply.trim(), json, named(reply, values, String), consent && consent === "yes", ...objects];
  return all.filter((reading) => reading !== undefined);
}

/** Zod cannot read `not`, `if` or a field's reference to the whole schema. Of such a schema, only the type is checked. */
function validatorOf(schema: AnswerSchema): z.ZodType {
  try {
    return z.fromJSONSchema(schema);
  } catch {
    return z.fromJSONSchema({ type: schema.type });
  }
}

const isWrongKind = ({ code }: z.core.$ZodIssue): boolean => /^invalid_(type|value|union)$/.test(code);

/** The first reading of a reply that fits, or else the first of the right kind, with what is wrong in it. */
export function closestReading(
  reply: unknown,
  schema: AnswerSchema,
  locale?: string,
): { value: unknown; issues: z.core.$ZodIssue[] } {
  const validator = validatorOf(schema);
  const issuesOf = (value: unknown): z.core.$ZodIssue[] => validator.safeParse(value).error?.issues ?? [];
  const tried = readings(reply, schema, locale).map((value) => ({ value, issues: issuesOf(value) }));
  const closest =
    tried.find(({ issues }) => issues.length === 0) ??
    tried.find(({ issues }) => issues.some((issue) => issue.path.length > 0 || !isWrongKind(issue)));
  // Without a reading of the right kind, an object's fields are all listed.
  return closest ?? { value: reply, issues: [...issuesOf(reply), ...(schema.properties ? issuesOf({}) : [])] };
}

const KINDS: Record<string, SentenceName> = {
  number: "aNumber",
  integer: "aWholeNumber",
  string: "aText",
  array: "aList",
};

/** Zod gives every whole number the bounds of a safe integer, which would tell a person nothing. */
const isBound = (bound: unknown): bound is number =>
  typeof bound === "number" && Math.abs(bound) < Number.MAX_SAFE_INTEGER;

function kindOf({ type, properties, format, minimum, maximum }: AnswerSchema, say: Say): string[] {
  if (isBound(minimum) && isBound(maximum))
    return [
      say(type === "integer" ? "wholeNumberFromTo" : "numberFromTo", { minimum: `${minimum}`, maximum: `${maximum}` }),
    ];
  const kind = properties ? "fieldLines" : format === "date" ? "aDate" : KINDS[String(type)];
  return kind ? [say(kind)] : [];
}

function expectation(schema: AnswerSchema, say: Say): string | undefined {
  const options = alternatives(schema).flatMap(
    (one) => listedValues(one)?.map((value) => `"${choiceText(value, say)}"`) ?? kindOf(one, say),
  );
  return options.length > 0 ? say("expected", { what: { or: [...new Set(options)] } }) : undefined;
}

export const problemLine = (path: PropertyKey[], problem: string): string =>
  path.length > 0 ? `${path.join(".")}: ${problem}` : problem;

/** Names each field that is wrong in a reply, with what would fit there. */
export function problemsWith(issues: z.core.$ZodIssue[], schema: AnswerSchema, say: Say): string[] {
  const problems = new Map<string, string>();
  for (const issue of issues) {
    const field = issue.path.reduce((at, key) => asSchema(at.properties?.[String(key)] ?? at.items), schema);
    const isDate = alternatives(field).some(({ format }) => format === "date");
    const line = problemLine(issue.path, ((isWrongKind(issue) || isDate) && expectation(field, say)) || issue.message);
    // A format such as "email" comes with its long pattern, which fails too and tells a person nothing more.
    const key = issue.code === "invalid_format" && field.format ? issue.path.join() : line;
    if (!problems.has(key)) problems.set(key, line);
  }
  return [...problems.values()].slice(0, 20);
}
