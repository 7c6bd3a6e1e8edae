import type { VNode } from "preact";
import type { JsonSchema } from "./wire.ts";

/** A question's JSON Schema as a form. A nested object is a group of fields, and what has no control is typed as JSON. */

/** `blank` is what a field that is left empty stands for. Without one, it is left out. */
type Field = { path: string[]; schema: JsonSchema; required: boolean; blank?: null | [] };

const alternativesOf = ({ anyOf, type }: JsonSchema): JsonSchema[] =>
  anyOf ?? (Array.isArray(type) ? type.map((type) => ({ type })) : []);

/** A union as one schema: its only alternative beside null, or the list of its values. */
function withoutUnion(schema: JsonSchema): JsonSchema {
  const others = alternativesOf(schema)
    .filter(({ type }) => type !== "null")
    .map(withoutUnion);
  if ("const" in schema) return { ...schema, enum: [schema.const] };
  if (others.length === 1) return { ...schema, ...others[0] };
  const isListed = others.length > 0 && others.every((other) => other.enum);
  return isListed ? { ...schema, enum: others.flatMap((other) => other.enum) } : schema;
}

function fieldsOf({ properties = {}, required = [] }: JsonSchema, parent: string[] = [], isNeeded = true): Field[] {
  return Object.entries(properties).flatMap(([name, given]): Field[] => {
    const [path, schema, isRequired] = [[...parent, name], withoutUnion(given), isNeeded && required.includes(name)];
    if (given.properties) return fieldsOf(given, path, isRequired);
    const isNullable = alternativesOf(given).some(({ type }) => type === "null");
    if (isRequired && (isNullable || schema.type === "array"))
      return [{ path, schema, required: false, blank: isNullable ? null : [] }];
    return [{ path, schema, required: isRequired }];
  });
}

type Answer = Record<string, unknown>;

/** An answer with no values yet, and with each group that must be there even if it stays empty. */
function emptyAnswer({ properties = {}, required = [] }: JsonSchema): Answer {
  const answer = Object.create(null);
  for (const name of required) if (properties[name]?.properties) answer[name] = emptyAnswer(properties[name]);
  return answer;
}

const labelOf = ({ path, schema }: Field): string => schema.title ?? path.join(" › ");

const isNumber = ({ type }: JsonSchema): boolean => type === "number" || type === "integer";

function Control({
  field: { schema, required },
  name,
  entered,
}: {
  field: Field;
  name: string;
  entered?: string;
}): VNode {
  const options = schema.enum ?? (schema.type === "boolean" ? [true, false] : undefined);
  if (options) {
    return (
      <select name={name} required={required}>
        <option value="" />
        {options.map((value) => (
          <option
            key={value}
            value={JSON.stringify(value)}
            selected={JSON.stringify(value) === (entered ?? JSON.stringify(schema.default))}
          >
            {value === true ? "Yes" : value === false ? "No" : String(value)}
          </option>
        ))}
      </select>
    );
  }
  const preset = typeof schema.default === "string" ? schema.default : JSON.stringify(schema.default ?? undefined);
  const shared = { name, required, defaultValue: entered ?? preset };
  if (isNumber(schema))
    return (
      <input
        {...shared}
        type="number"
        step={schema.type === "integer" ? 1 : "any"}
        min={schema.minimum}
        max={schema.maximum}
      />
    );
  if (schema.format === "date") return <input {...shared} type="date" />;
  return (
    <input {...shared} type="text" placeholder={schema.type === "array" ? "Separate them with commas" : undefined} />
  );
}

function read(schema: JsonSchema, text: string): unknown {
  if (schema.type === "string" && !schema.enum) return text;
  const parsed = (json: string): unknown => {
    try {
      return JSON.parse(json);
    } catch {
      return json;
    }
  };
  if (isNumber(schema) && !schema.enum) return Number(text);
  if (schema.type !== "array" || text.startsWith("[")) return parsed(text);
  return text.split(",").map((item) => read(schema.items ?? {}, item.trim()));
}

/** What was last submitted for each question, so that an answer that did not fit need not be typed again. */
const submitted = new Map<string, FormData>();

interface AnswerFormProps {
  /** It is the same when the question is asked again. */
  questionKey: string;
  schema: JsonSchema;
  disabled: boolean;
  /** `text` is the answer for people to read. */
  onSubmit(values: object, text: string): void;
}

export function AnswerForm({ questionKey, schema, disabled, onSubmit }: AnswerFormProps): VNode {
  const fields = fieldsOf(schema);
  const submit = (event: SubmitEvent): void => {
    event.preventDefault();
    const [entered, values, lines] = [
      new FormData(event.target as HTMLFormElement),
      emptyAnswer(schema),
      [] as string[],
    ];
    submitted.set(questionKey, entered);
    for (const [at, field] of fields.entries()) {
      const text = String(entered.get(String(at))).trim();
      const value = text === "" ? field.blank : read(field.schema, text);
      if (value === undefined) continue;
      let holder = values;
      for (const name of field.path.slice(0, -1)) {
        holder[name] ??= Object.create(null);
        holder = holder[name] as Answer;
      }
      holder[field.path.at(-1) ?? ""] = value;
      if (text) lines.push(`${labelOf(field)}: ${value instanceof Object ? text : value}`);
    }
    onSubmit(values, lines.join("\n") || "(Nothing)");
  };
  return (
    <form class="answer-form" onSubmit={submit}>
      {fields.map((field, at) => (
        // biome-ignore lint/a11y/noLabelWithoutControl: Control renders the control.
        <label key={field.path.join()}>
          {labelOf(field)}
          {!field.required && " (optional)"}
          {field.schema.description && <span class="note">{field.schema.description}</span>}
          <Control field={field} name={String(at)} entered={submitted.get(questionKey)?.get(String(at))?.toString()} />
        </label>
      ))}
      <button type="submit" class="primary" disabled={disabled}>
        Submit
      </button>
    </form>
  );
}
