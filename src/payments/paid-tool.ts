import { ToolMessage } from "@langchain/core/messages";
import { type StructuredToolInterface, type ToolRunnableConfig, tool } from "@langchain/core/tools";
import { isGraphInterrupt } from "@langchain/langgraph";
import { interruptIdOf, TurnScope } from "../graph/scope.ts";
import { SetupError } from "../protocol/errors.ts";
import { Collection } from "./collection.ts";
import { toolAsked, toolDeclined } from "./gate.ts";
import { termsOf } from "./terms.ts";

/**
 * Makes each call of a tool cost its entry in `toolPrices`. The task pauses until the call is paid
 * for, and a call that fails is credited.
 *
 * @example
 * createAgent({ model, tools: [paidTool(report)] }); // with payments({ toolPrices: { report: 50_000n } })
 */
export function paidTool<Tool extends StructuredToolInterface>(inner: Tool): Tool {
  const { name, description, schema, returnDirect } = inner;

  async function call(input: unknown, config: ToolRunnableConfig): Promise<unknown> {
    const scope = TurnScope.of(config, "paidTool");
    const { host, request } = scope;
    const price = termsOf(host.env).toolPrices[name];
    if (price === undefined)
      throw new SetupError(`The tool ${name} has no price. Add it to the toolPrices of payments().`);
    const run = (): Promise<unknown> => inner.invoke(config.toolCall ?? input, config);
    if (BigInt(price) === 0n) return run();

    const charge = { id: scope.nextKey(config, `paid ${name}`), price: String(price), tool: name };
    if (host.taskRecords.get(toolDeclined(charge.id)))
      throw new Error(`The user declined to pay for ${name}, so it was not run.`);
    const collection = Collection.open(host, charge, request);
    if (collection.givenBack) throw new Error(`${name} failed, and its price was given back.`);
    if (!(await collection.fund())) {
      host.taskRecords.set(toolAsked(interruptIdOf(charge.id)), charge);
      scope.pause(charge.id, `The tool ${name} must be paid for.`);
    }
    try {
      const result = await run();
      if (ToolMessage.isInstance(result) && result.status === "error") await collection.close(false);
      else collection.earn();
      return result;
    } catch (error) {
      if (!isGraphInterrupt(error)) await collection.close(false);
      throw error;
    }
  }

  return tool(call, { name, description, schema, returnDirect }) as unknown as Tool;
}
