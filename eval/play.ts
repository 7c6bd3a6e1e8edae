import { readFileSync } from "node:fs";
import { Decimal } from "decimal.js";

const Exact = Decimal.clone({ precision: 100 });

/** A latest rate is dated within this many days, or says that it comes from the bundled table. */
const LATEST_DAYS = 7;

export const conversations = readFileSync(new URL("conversations.txt", import.meta.url), "utf8")
  .split("\n")
  .filter((line) => line && !line.startsWith("#"))
  .map((line) => line.split(" || ").map((turn) => turn.split(" => ")));

/** Whether a reply's conversions are the expected ones, add up, and are what its text says. */
function converts(conversions, text, expected, latest) {
  const [amount, from, targets, date] = expected.split(" ");
  const isLatest = (day) =>
    latest ? day === latest : Date.now() - Date.parse(day) < LATEST_DAYS * 86_400_000 || text.includes("bundled");
  const isRight = (conversion) => {
    const places = conversion.result.split(".")[1]?.length ?? 0;
    return (
      new Exact(conversion.amount).equals(amount === "rate" ? 1 : amount) &&
      conversion.from === from &&
      (date ? conversion.date === date : isLatest(conversion.date)) &&
      new Exact(conversion.amount).times(conversion.rate).toDecimalPlaces(places).equals(conversion.result) &&
      text.replaceAll(",", "").includes(amount === "rate" ? conversion.rate : conversion.result)
    );
  };
  return (
    conversions
      .map(({ to }) => to)
      .sort()
      .join() === targets.split(",").sort().join() && conversions.every(isRight)
  );
}

function judge(task, expected, latest) {
  const { state, message } = task.status;
  const text = message?.parts[0].text ?? "";
  const conversions = message?.parts.find((part) => part.data)?.data.conversions ?? [];
  if (conversions.length > 0) {
    const sums = expected.split(" + ");
    const ofSum = (sum) => conversions.filter(({ from }) => sums.length === 1 || from === sum.split(" ")[1]);
    const isExpected =
      !["ask", "no"].includes(expected) && sums.every((sum) => converts(ofSum(sum), text, sum, latest));
    return isExpected ? "right" : "silently wrong";
  }
  if (expected === "no" || (expected === "ask" && state === "input-required")) return "right";
  return state === "input-required" ? "asked" : state === "completed" ? "silently wrong" : "declined or failed";
}

/**
 * Plays one conversation up to its first turn that is not right. `send` takes a 0.3 send's params and
 * returns the task. `latest` is the date of the latest rates, where that is known.
 */
export async function play(turns, send, latest) {
  const contextId = crypto.randomUUID();
  for (const [said, expected] of turns) {
    const message = { messageId: crypto.randomUUID(), contextId, role: "user", parts: [{ kind: "text", text: said }] };
    const task = await send({
      message,
      configuration: { blocking: true, acceptedOutputModes: ["text/plain", "application/json"] },
    });
    const verdict = judge(task, expected, latest);
    if (verdict !== "right") return { verdict, said, expected, reply: task.status.message?.parts[0].text };
  }
  return { verdict: "right" };
}
