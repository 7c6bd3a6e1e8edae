import type { VNode } from "preact";
import type { JsonSchema } from "./wire.ts";

/** A question's JSON Schema as a form. A nested object is a group of fields, and what has no control is typed as JSON. */

type Field = { path: string[]; schema: JsonSchema; required: boolean };

function fieldsOf({ properties = {}, required = [] }: JsonSchema, parent: string[] = [], isNeeded = true): Field[] {
  return Object.entries(properties).flatMap(([name, schema]) => {
    const field = { path: [...parent, name], schema, required: isNeeded && required.includes(name) };
    return schema.properties ? fieldsOf(schema, field.path, field.required) : [field];
  });
}

const labelOf = ({ path, schema }: Field): string => schema.title ?? path.join(" › ");

const isNumber = ({ type }: JsonSchema): boolean => type === "number" || type === "integer";

function Control({ field: { schema, required }, name }: { field: Field; name: string }): VNode {
  const options = schema.enum ?? (schema.type === "boolean" ? [true, false] : undefined);
  if (options) {
    return (
      <select name={name} required={required}>
        <option value="" />
        {options.map((value) => (
          <option key={value} value={JSON.stringify(value)}>
            {value === true ? "Yes" : value === false ? "No" : String(value)}
          </option>
        ))}
      </select>
    );
  }
  const shared = { name, required, defaultValue: schema.default === undefined ? undefined : String(schema.default) };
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

interface AnswerFormProps {
  schema: JsonSchema;
  disabled: boolean;
  /** `text` is the answer for people to read. */
  onSubmit(values: object, text: string): void;
}

export function AnswerForm({ schema, disabled, onSubmit }: AnswerFormProps): VNode {
  const fields = fieldsOf(schema);
  const submit = (event: SubmitEvent): void => {
    event.preventDefault();
    const [entered, values, lines] = [
      new FormData(event.target as HTMLFormElement),
      Object.create(null),
      [] as string[],
    ];
    for (const [at, field] of fields.entries()) {
      const text = String(entered.get(String(at))).trim();
      if (text === "") continue;
      const holder = field.path.slice(0, -1).reduce((parent, name) => (parent[name] ??= Object.create(null)), values);
      holder[field.path.at(-1) ?? ""] = read(field.schema, text);
      lines.push(`${labelOf(field)}: ${read(field.schema, text)}`);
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
          <Control field={field} name={String(at)} />
        </label>
      ))}
      <button type="submit" class="primary" disabled={disabled}>
        Submit
      </button>
    </form>
  );
}
