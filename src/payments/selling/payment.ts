import type { PaymentPayload } from "@x402/core/types";
import { z } from "zod";
import type { Demand, Offer } from "../shared/options.ts";
import { paymentId, readAuthorization, takesAuthorization } from "../shared/x402.ts";
import { networkName } from "./version-1.ts";

/** Reads what a buyer sent, and finds the offer that it is for. */

const terms = z.looseObject({
  scheme: z.string().optional(),
  network: z.string().optional(),
  asset: z.string().optional(),
  extra: z.object({ demand: z.string().optional() }).nullish(),
});

/** Version 2 names its offer in `accepted`, and version 1 beside the payload. */
const submitted = terms.extend({
  accepted: terms.optional().catch(undefined),
  payload: z.record(z.string(), z.unknown()).refine((payload) => Object.keys(payload).length > 0),
});

export type SubmittedPayment = z.infer<typeof submitted>;

export const readPayment = (value: unknown): SubmittedPayment | undefined => submitted.safeParse(value).data;

/** The `demandId` that a payment was made for, if its client sends the offer back. */
export const demandIdOf = (payment: SubmittedPayment | undefined): string | undefined =>
  payment?.accepted?.extra?.demand;

export interface Payment extends Pick<PaymentPayload, "resource" | "extensions"> {
  id: string;
  /** x402's `payload`. */
  signed: Record<string, unknown>;
  /** The offer as this agent made it. The payer's own copy of what it accepted is never trusted. */
  requirements: Offer;
  /** What it adds to its caller's balance, in the agent's own asset. Default: the offer's amount. */
  worth?: string;
}

/** Under a scheme other than `exact`, one token may be sent with many messages, and each is a payment. */
const idFor = (payload: object, { scheme, network }: { scheme: string; network: string }, messageKey: string): string =>
  paymentId(network, scheme === "exact" ? payload : [payload, messageKey]);

/** Derives the id that a payment was taken under, so that a repeated message can be shown its receipt. */
export const submittedId = ({ payload, accepted }: SubmittedPayment, network: string, messageKey: string): string =>
  idFor(payload, { scheme: accepted?.scheme ?? "exact", network: accepted?.network ?? network }, messageKey);

/** Returns undefined if the payment fits none of the offers. */
export function matchPayment(
  sent: SubmittedPayment,
  { accepts, resource, extensions, worth }: Demand & { worth: string },
  messageKey: string,
): Payment | undefined {
  const named = sent.accepted ?? sent;
  const authorization = readAuthorization(sent.payload);
  const fitting = accepts.filter((offer) => takesAuthorization(offer) === (authorization !== undefined));

  // An authorisation's signature fixes its terms, so the first fitting offer is tried even if the buyer named none of
  // them.
  const requirements = fitting.find((offer) => namesOffer(offer, named)) ?? (authorization && fitting[0]);
  if (!requirements) return undefined;
  const id = idFor(sent.payload, requirements, messageKey);
  return { id, signed: authorization ?? sent.payload, requirements, worth, resource, extensions };
}

/** Whether the buyer names this offer's scheme and network, and contradicts none of its other string fields. */
function namesOffer({ scheme, network, ...rest }: Offer, named: z.infer<typeof terms>): boolean {
  if (named.scheme !== scheme || ![network, networkName(network) ?? network].includes(named.network ?? ""))
    return false;
  return Object.entries(rest).every(
    ([field, value]) =>
      typeof value !== "string" || String(named[field] ?? value).toLowerCase() === value.toLowerCase(),
  );
}
