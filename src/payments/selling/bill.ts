import type { SettleResponse } from "@x402/core/types";
import type { TurnRequest } from "../../plugin/core.ts";
import type { ObjectStorage } from "../../plugin/procedures.ts";
import { derivedUuid } from "../../protocol/ids.ts";
import type { PricedRequest } from "../shared/options.ts";
import type { Charge, Pricing } from "./pricing.ts";

/** Where one task stands. */
export interface Bill {
  /** The owner's code started the task, so neither its messages nor its tools have a price. */
  free?: boolean;
  /** How many more messages its last payment covers. Unset before the first. */
  freeAnswers?: number;
  /** What its caller has been asked to pay. */
  due?: Charge;
  /** The message that waits for that payment, unless it is a tool that waits. */
  held?: Pick<TurnRequest, "messageId" | "text" | "parts" | "metadata" | "referenceTaskIds">;
  /** The turn that may run, so that another attempt at it is not counted or charged again. */
  cleared?: string;
  /** The latest charge for the task itself. Earlier ones have been delivered for good. */
  charge?: string;
  /** The price of that charge, which is as much as a free answer may cost. */
  price?: string;
  /** A message that led to a demand wanted data in the answer, which the payment's message need not say again. */
  wantsData?: boolean;
  receipts: SettleResponse[];
}

/** The task record that says that one of the task's tools was paid for. */
export const TOOL_PAID = "payments.tool paid";

export const billOf = ({ records }: ObjectStorage, taskId: string): Bill =>
  records.get(`payments.bill ${taskId}`) ?? { receipts: [] };

export function saveBill({ records }: ObjectStorage, taskId: string, bill: Bill): void {
  records.set(`payments.bill ${taskId}`, bill);
}

/** What a message to this task would have to pay, if anything. */
export async function amountDue(
  pricing: Pricing,
  bill: Bill | undefined,
  request: PricedRequest,
): Promise<Omit<Charge, "id"> | undefined> {
  if (bill?.due || bill?.free) return bill.due;
  // A price function may be written for requests alone, and fail on an answer.
  const price = await pricing.priceOf(request).catch((error) => (bill?.freeAnswers ? "0" : Promise.reject(error)));
  const covered = bill?.freeAnswers ? (bill.price ?? price) : 0;
  return BigInt(price) > BigInt(covered) ? { price } : undefined;
}

/** Names what a task would be paid for next. It changes once that is paid, so a second payment is recognised. */
export const demandIdFor = (taskId: string, { due, charge }: Bill): string =>
  derivedUuid(taskId, due?.tool ? due.id : charge);
