import { createFacilitatorConfig } from "@coinbase/x402";
import { HTTPFacilitatorClient } from "@x402/core/http";
import { payments } from "langgraph-a2a-worker/payments";

/** Sells through Coinbase's facilitator, which wants a fresh token for each call. */
export const throughCoinbase = payments({
  facilitator: (env) => new HTTPFacilitatorClient(createFacilitatorConfig(env.CDP_API_KEY_ID, env.CDP_API_KEY_SECRET)),
});
