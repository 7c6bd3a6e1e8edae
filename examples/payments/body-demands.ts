import { decodePaymentSignatureHeader, encodePaymentRequiredHeader } from "@x402/core/http";
import type { PaymentPayload, PaymentRequired, PaymentRequirements } from "@x402/core/types";

/** Each is a `fetch` option for `payingFetch`. These sellers send no x402 receipt, so the ledger says `unconfirmed-out`. */

type Fetch = (request: Request) => Promise<Response>;

/** Turns a demand in the body into x402's header, and our payment into the seller's `X-PAYMENT`. */
function translating<Body>(
  toOffers: (body: Body) => PaymentRequirements[],
  toProof: (payment: PaymentPayload) => object,
): Fetch {
  return async (request) => {
    const signed = request.headers.get("PAYMENT-SIGNATURE");
    if (signed) request.headers.set("X-PAYMENT", btoa(JSON.stringify(toProof(decodePaymentSignatureHeader(signed)))));
    request.headers.delete("PAYMENT-SIGNATURE");
    const response = await fetch(request);
    // After a redirect the demand is another host's.
    if (response.status !== 402 || response.redirected) return response;
    const demand = { x402Version: 2, resource: { url: request.url }, accepts: toOffers(await response.json()) };
    return new Response(null, { status: 402, headers: { "PAYMENT-REQUIRED": encodePaymentRequiredHeader(demand) } });
  };
}

export const bindu: Fetch = translating<PaymentRequired>(
  ({ accepts }) => accepts,
  (payment) => payment,
);

/** Its demand names the recipient. Take the other terms from its `/.well-known/x402.json`. */
export const limitGuard = (terms: Omit<PaymentRequirements, "payTo">): Fetch =>
  translating<{ accepts: { recipient: string }[] }>(
    ({ accepts }) => accepts.map(({ recipient }) => ({ ...terms, payTo: recipient })),
    ({ accepted, payload: { signature, authorization } }) => {
      const { from, to, value, nonce, validAfter, validBefore } = authorization as Record<string, string>;
      const chainId = Number(accepted.network.split(":")[1]);
      return {
        chainId,
        amount: value,
        sender: from,
        recipient: to,
        nonce,
        signature,
        validAfter: Number(validAfter),
        validBefore: Number(validBefore),
      };
    },
  );
