import { listed } from "../text/clean.ts";
import { labelOf } from "../text/lexicon.ts";
import type { DialogueState, Slot } from "./dialogue-state.ts";
import { isPeriod } from "./grammar/tokens.ts";

/** A slot that is not settled, with the question that settles it. */
export interface Ambiguity {
  slot: Slot;
  kind: "amount" | "currency" | "date";
  question: string;
}

const longDate = (day: string): string =>
  new Date(day).toLocaleDateString("en-GB", { dateStyle: "long", timeZone: "UTC" });

const LABELS: Record<Ambiguity["kind"], (value: string) => string> = {
  amount: (value) => value,
  currency: labelOf,
  date: (day) => (isPeriod(day) ? day.split("/").map(longDate).join(" to ") : `${longDate(day)} (${day})`),
};

export function firstAmbiguity({ amount, from, plus = [], to, date }: DialogueState): Ambiguity | undefined {
  const slots: [Slot | undefined, Ambiguity["kind"]][] = [
    ...[amount, ...plus.map((sum) => sum.amount)].map((slot): [Slot | undefined, "amount"] => [slot, "amount"]),
    ...[from, ...plus.map((sum) => sum.from), ...to].map((slot): [Slot | undefined, "currency"] => [slot, "currency"]),
    [date, "date"],
  ];
  const [slot, kind] = slots.find(([slot]) => slot && slot.values.length !== 1) ?? [];
  if (!slot || !kind) return undefined;
  const unknown =
    kind === "date"
      ? `I cannot tell a day or a period from "${slot.said}". Which do you mean? For example 2025-03-31, or 2025-01-01 to 2025-03-31.`
      : `"${slot.said}" is no currency that I know. Which currency do you mean?`;
  return {
    slot,
    kind,
    question:
      slot.values.length > 0
        ? `By "${slot.said}", do you mean ${listed(slot.values.map(LABELS[kind]), "disjunction")}?`
        : unknown,
  };
}
