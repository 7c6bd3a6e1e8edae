import { ToolMessage } from "@langchain/core/messages";
import { type StructuredToolInterface, type ToolRunnableConfig, tool } from "@langchain/core/tools";
import { isGraphInterrupt } from "@langchain/langgraph";
import { interruptIdOf, TurnScope } from "../../plugin/core.ts";
import type { TurnStorage } from "../../plugin/procedures.ts";
import { SetupError } from "../../util/errors.ts";
import { billOf, TOOL_PAID } from "./bill.ts";
import { ChargeCollector } from "./charge-collector.ts";
import { toolChargeKey, toolDeclinedKey } from "./payment-gate.ts";
import { pricingOf } from "./pricing.ts";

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
    const scope = TurnScope.of<TurnStorage>(config, "paidTool");
    const run = (): Promise<unknown> => inner.invoke(config.toolCall ?? input, config);
    // In a unit test there is no one to pay.
    if (!scope.options.storage) return run();
    const { storage, request } = scope;
    const price = pricingOf(storage.env).toolPrices[name];
    if (price === undefined)
      throw new SetupError(`The tool ${name} has no price. Add it to the toolPrices of payments().`);
    if (BigInt(price) === 0n || billOf(storage, request.taskId).free) return run();

    const charge = { id: scope.nextKey(config, `paid ${name}`), price: String(price), tool: name };
    if (storage.taskRecords.get(toolDeclinedKey(charge.id)))
      throw new Error(`The user declined to pay for ${name}, so it was not run.`);
    const collector = ChargeCollector.open(storage, charge, request);
    if (collector.givenBack) throw new Error(`${name} failed, and its price was given back.`);
    if (!(await collector.fund())) {
      storage.taskRecords.set(toolChargeKey(interruptIdOf(charge.id)), charge);
      scope.pause(charge.id, `The tool ${name} must be paid for.`);
    }
    if (!storage.taskRecords.get(TOOL_PAID)) storage.taskRecords.set(TOOL_PAID, true);
    collector.start();
    try {
      const result = await run();
      if (ToolMessage.isInstance(result) && result.status === "error") await collector.close("failed");
      else collector.earn();
      return result;
    } catch (error) {
      if (!isGraphInterrupt(error)) await collector.close("failed");
      throw error;
    }
  }

  return tool(call, { name, description, schema, returnDirect }) as unknown as Tool;
}
