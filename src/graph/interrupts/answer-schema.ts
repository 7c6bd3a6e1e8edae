import { z } from "zod";
import type { Say } from "../../protocol/language.ts";
import { isRecord, parseJson } from "../../util/json.ts";
import { readConsent } from "./consent.ts";

/** Fits a reply to the JSON Schema of an interrupt's answer, and says what would fit. */

export type AnswerSchema = z.core.JSONSchema.JSONSchema;

const MAX_FORM_LENGTH = 20_000;

const asSchema = (schema: unknown): AnswerSchema => (isRecord(schema) ? schema : {});

/** The alternatives of a union, or else the schema itself. Null is left out, because no one would choose it. */
const alternatives = (schema: AnswerSchema): AnswerSchema[] =>
  (schema.anyOf ?? schema.oneOf)?.flatMap(alternatives) ?? (schema.type === "null" ? [] : [schema]);

/** All the values that a schema allows, if it lists them. */
export function listedValues(schema: AnswerSchema): unknown[] | undefined {
  const lists = alternatives(schema).map((one) =>
    one.type === "boolean" && !("const" in one) ? [true, false] : "const" in one ? [one.const] : one.enum,
  );
  return lists.length > 0 && lists.every(Boolean) ? lists.flat() : undefined;
}

export const choiceText = (value: unknown, say: Say): string =>
  typeof value === "boolean" ? say(value ? "yes" : "no") : String(value);

const plain = (text: string): string =>
  text
    .normalize("NFKC")
    .toUpperCase()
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
  const [, label = "", value = ""] = /^([^:]*):(.*)$/.exec(line) ?? [];
  const titled = fields.filter(([, schema]) => asSchema(schema).title);
  const field =
    named(label, fields, ([name]) => name) ?? named(label, titled, ([, schema]) => String(asSchema(schema).title));
  return field && { field, value: value.trim() };
}

/** A text's lines. A single line is split at each comma or semicolon that a field's name follows. */
function linesOf(text: string, fields: Field[]): string[] {
  const lines = text.trim().split(/[\r\n]+/);
  if (lines.length > 1) return lines;
  const [first = "", ...pieces] = text.trim().split(/(?=[,;][^,;:]{1,200}:)/);
  const split = [first];
  for (const piece of pieces) split.push(fieldIn(piece.slice(1), fields) ? piece.slice(1) : `${split.pop()}${piece}`);
  return split;
}

/** An object from lines such as "amount: 5". Nothing if any line names no field, so that no word of a reply is dropped. */
function fromLines(text: string, { properties }: AnswerSchema): object | undefined {
  if (!properties || text.length > MAX_FORM_LENGTH) return undefined;
  const [fields, values] = [Object.entries(properties), new Map<string, unknown>()];
  for (const line of linesOf(text, fields)) {
    const found = fieldIn(line, fields);
    if (!found || values.has(found.field[0])) return undefined;
    const [name, schema] = found.field;
    values.set(name, fitToSchema(found.value, asSchema(schema)) ?? found.value);
  }
  return Object.fromEntries(values);
}

function readings(reply: unknown, schema: AnswerSchema): unknown[] {
  if (typeof reply !== "string") return [reply];
  const consent = readConsent(reply);
  const listed = named(reply, listedValues(schema) ?? [], String);
  const all = [reply, reply.trim(), parseJson(reply), listed, consent && consent === "yes", fromLines(reply, schema)];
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

/** The first reading of a reply that fits: as it is, trimmed, as JSON, as a listed value, as a yes or no, or as lines. */
export function fitToSchema(reply: unknown, schema: AnswerSchema): unknown {
  const validator = validatorOf(schema);
  return readings(reply, schema).find((reading) => validator.safeParse(reading).success);
}

const KINDS = {
  number: "aNumber",
  integer: "aWholeNumber",
  string: "aText",
  array: "aList",
  object: "fieldLines",
} as const;

function expectation(schema: AnswerSchema, say: Say): string | undefined {
  const kinds = alternatives(schema).flatMap(({ type, format }) =>
    format === "date" ? "aDate" : (KINDS[type as keyof typeof KINDS] ?? []),
  );
  const or = listedValues(schema)?.map((value) => `"${choiceText(value, say)}"`) ?? kinds.map((kind) => say(kind));
  return or.length > 0 ? say("expected", { what: { or } }) : undefined;
}

export const problemLine = (path: PropertyKey[], problem: string): string =>
  path.length > 0 ? `${path.join(".")}: ${problem}` : problem;

/** Names each field that is wrong in a reply, with what would fit there. */
export function problemsWith(reply: unknown, schema: AnswerSchema, say: Say): string[] {
  const issuesOf = (reading: unknown): z.core.$ZodIssue[] => validatorOf(schema).safeParse(reading).error?.issues ?? [];
  const isWrongKind = ({ code }: z.core.$ZodIssue): boolean => /^invalid_(type|value|union)$/.test(code);
  const tried = readings(reply, schema).map(issuesOf);
  // A reading of the right kind says more. Without one, an object's fields are all listed.
  const issues = tried.find((found) => found.some((issue) => issue.path.length > 0 || !isWrongKind(issue))) ?? [
    ...(tried[0] ?? []),
    ...(schema.properties ? issuesOf({}) : []),
  ];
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
