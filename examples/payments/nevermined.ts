import { encodePaymentSignatureHeader } from "@x402/core/http";
import type { PaymentPayload, SettleResponse, VerifyResponse } from "@x402/core/types";
import { payments } from "langgraph-a2a-worker/payments";

/** `NVM_URL` is https://api.sandbox.nevermined.app or https://api.live.nevermined.app. */
type Env = Record<"NVM_URL" | "NVM_API_KEY" | "NVM_PLAN_ID" | "NVM_AGENT_ID", string>;

const planOffer = (env: Env) =>
  ({
    scheme: "nvm:erc4337",
    network: "eip155:84532",
    planId: env.NVM_PLAN_ID,
    extra: { version: "1", agentId: env.NVM_AGENT_ID },
  }) as const;

async function call<Reply>(env: Env, route: string, body: object): Promise<Reply> {
  const response = await fetch(`${env.NVM_URL}/api/v1/x402/${route}`, {
    method: "POST",
    headers: {
      Authorization: `Bearer ${env.NVM_API_KEY}`,
      "Nevermined-Version": "1.1",
      "Content-Type": "application/json",
    },
    body: JSON.stringify(body),
  });
  if (!response.ok) throw new Error(`Nevermined answered ${response.status} to ${route}.`);
  return response.json();
}

const oneCredit = (payment: PaymentPayload): object => ({
  paymentRequired: { x402Version: 2, resource: payment.resource, accepts: [payment.accepted], extensions: {} },
  x402AccessToken: encodePaymentSignatureHeader(payment),
  maxAmount: "1",
});

/** Sells each task for one credit of a plan. `X402_PRICE` is what a credit counts for in a caller's balance. */
export const onNeverminedPlan = payments<Env>({
  demand: (demand, env) => ({ ...demand, accepts: [planOffer(env)] }),
  facilitator: (env) => ({
    verify: (payment) => call(env, "verify", oneCredit(payment)),
    async settle(payment) {
      // The two steps may run in different isolates, so the request's id is fetched again.
      const { agentRequestId } = await call<VerifyResponse & { agentRequestId?: string }>(
        env,
        "verify",
        oneCredit(payment),
      );
      const receipt = await call<SettleResponse & { creditsRedeemed?: string }>(env, "settle", {
        ...oneCredit(payment),
        agentRequestId,
      });
      return { ...receipt, amount: receipt.creditsRedeemed };
    },
  }),
});

/** The `headers` with which `remoteAgent` buys on a plan. This is outside the caps and the ledger of `payingFetch`. */
export async function neverminedHeaders(env: Env & { NVM_DELEGATION_ID: string }): Promise<Record<string, string>> {
  const request = { accepted: planOffer(env), delegationConfig: { delegationId: env.NVM_DELEGATION_ID } };
  const { accessToken } = await call<{ accessToken: string }>(env, "permissions", request);
  return { "PAYMENT-SIGNATURE": accessToken };
}
