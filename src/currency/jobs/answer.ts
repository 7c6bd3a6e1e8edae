import { type BaseMessage, ToolMessage } from "@langchain/core/messages";
import type { Outcome } from "../../index.ts";
import { grouped, sumOf } from "../rates/money.ts";
import type { ToolResult } from "./result.ts";

/** The results of a turn's tools. One that threw has none, and its error is not for the caller. */
export function toolResults(turn: BaseMessage[]): ToolResult[] {
  const found: ToolResult[] = [];
  for (const { artifact } of turn.filter(ToolMessage.isInstance)) {
    const results: ToolResult[] = [
      artifact ?? { text: "Something went wrong in looking that up.", problem: "outage" },
    ].flat();
    // A model may ask for one thing in two calls, which must not count twice.
    found.push(...results.filter(({ text }) => !found.some((earlier) => earlier.text === text)));
  }
  return found;
}

/** The outcome that some results make. */
export function answerFrom(results: ToolResult[]): Outcome {
  const lines = [...new Set(results.filter(({ problem }) => problem).map(({ text }) => text))];
  const found = results.filter(({ problem }) => !problem);
  if (found.length === 0) {
    const [message, problem] = [lines.join("\n"), results[0]?.problem];
    if (problem === "outage") return { status: "error", message };
    const next = problem === "request" ? `${message.includes("\n") ? "\n\n" : " "}What shall I convert instead?` : "";
    return { status: "input_required", message: message + next };
  }

  const groups = Map.groupBy(
    found.flatMap(({ addends = [] }) => addends),
    ({ basis, to }) => `${basis} ${to}`,
  );
  const totals = [...groups.values()].flatMap(([first, ...more]) =>
    first && more.length > 0
      ? {
          to: first.to,
          result: sumOf(
            [first, ...more].map(({ result }) => result),
            first.to,
          ),
        }
      : [],
  );
  const title = lines.length > 0 ? "Total of those that I could convert" : "Total";
  const sums = totals.map(({ to, result }) => `${title}: ${grouped(result)} ${to}.`);
  const data = {
    conversions: found.flatMap(({ conversions = [] }) => conversions),
    periods: found.flatMap(({ data }) => data?.periods ?? []),
    totals: [...totals, ...found.flatMap(({ data }) => data?.totals ?? [])],
  };
  const given = Object.entries(data).filter(([, entries]) => entries.length > 0);
  return {
    status: "completed",
    message: [...found.map(({ text }) => text), ...sums, ...lines].join("\n"),
    data: given.length > 0 ? Object.fromEntries(given) : undefined,
  };
}
