import { BedrockAgentCoreClient, ProcessPaymentCommand } from "@aws-sdk/client-bedrock-agentcore";
import type { PayingFetchOptions } from "langgraph-a2a-worker/payments";

type Env = Record<
  | `AWS_${"REGION" | "ACCESS_KEY_ID" | "SECRET_ACCESS_KEY"}`
  | `AGENTCORE_${"MANAGER_ARN" | "SESSION_ID" | "INSTRUMENT_ID" | "USER_ID" | "ADDRESS"}`,
  string
>;

/** A `signer` for `payingFetch` whose key stays at AWS. The payment session's budget applies as well as your caps. */
export function agentCoreSigner(env: Env): PayingFetchOptions["signer"] {
  const credentials = { accessKeyId: env.AWS_ACCESS_KEY_ID, secretAccessKey: env.AWS_SECRET_ACCESS_KEY };
  const client = new BedrockAgentCoreClient({ region: env.AWS_REGION, credentials });
  return {
    address: env.AGENTCORE_ADDRESS,
    async pay(offer, key) {
      const { status, paymentOutput } = await client.send(
        new ProcessPaymentCommand({
          userId: env.AGENTCORE_USER_ID,
          paymentManagerArn: env.AGENTCORE_MANAGER_ARN,
          paymentSessionId: env.AGENTCORE_SESSION_ID,
          paymentInstrumentId: env.AGENTCORE_INSTRUMENT_ID,
          paymentType: "CRYPTO_X402",
          paymentInput: { cryptoX402: { version: "2", payload: JSON.parse(JSON.stringify(offer)) } },
          clientToken: key,
        }),
      );
      if (status !== "PROOF_GENERATED") throw new Error(`AgentCore did not sign: ${status}.`);
      return paymentOutput?.cryptoX402?.payload as Record<string, unknown>;
    },
  };
}
