import type { DialogueState, Slot } from "./dialogue-state.ts";
import { nameOf } from "./lexicon.ts";

/** A slot that is not settled, with the question that settles it. */
export interface Ambiguity {
  slot: Slot;
  kind: "amount" | "currency" | "date";
  question: string;
}

const either = (choices: string[]): string => new Intl.ListFormat("en", { type: "disjunction" }).format(choices);

const longDate = (day: string): string =>
  new Date(day).toLocaleDateString("en-GB", { dateStyle: "long", timeZone: "UTC" });

const LABELS: Record<Ambiguity["kind"], (value: string) => string> = {
  amount: (value) => value,
  currency: (code) => `${code} (${nameOf(code)})`,
  date: (day) => `${longDate(day)} (${day})`,
};

export function firstAmbiguity({ amount, from, to, date }: DialogueState): Ambiguity | undefined {
  const slots: [Slot | undefined, Ambiguity["kind"]][] = [
    [amount, "amount"],
    ...[from, ...to].map((slot): [Slot | undefined, "currency"] => [slot, "currency"]),
    [date, "date"],
  ];
  const [slot, kind] = slots.find(([slot]) => slot && slot.values.length !== 1) ?? [];
  if (!slot || !kind) return undefined;
  const unknown =
    kind === "date"
      ? `I cannot tell one day from "${slot.said}". Which day do you mean? For example 2025-03-31.`
      : `"${slot.said}" is no currency that the ECB quotes. Which currency do you mean?`;
  return {
    slot,
    kind,
    question:
      slot.values.length > 0 ? `By "${slot.said}", do you mean ${either(slot.values.map(LABELS[kind]))}?` : unknown,
  };
}
