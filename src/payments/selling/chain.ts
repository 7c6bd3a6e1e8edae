/** Asks a node of the network what became of an EIP-3009 authorisation. */

/** A payer can use its nonce up on another transfer, or cancel it, so a used nonce is not yet a payment. */
export type AuthorizationStatus = { transaction: string } | "unused" | "spent elsewhere" | "unclear";

interface Log {
  address: string;
  topics: string[];
  data: string;
  logIndex: string;
  transactionHash: string;
}

/** The selector of `authorizationState(address,bytes32)`, and the topic of ERC-20's `Transfer`. */
const AUTHORIZATION_STATE = "0xe94a0102";
const TRANSFER = "0xddf252ad1be2c89b69c2b068fc378daa952ba7f163c4a11628f55a4df523b3ef";

/** Public nodes search only so many blocks at once. On Base, all the pages together are about 11 hours. */
const PAGE_BLOCKS = 1000;
const PAGES = 20;

const TIMEOUT_MS = 10_000;

const word = (value: string): string => `0x${BigInt(value).toString(16).padStart(64, "0")}`;
const quantity = (value: number): string => `0x${Math.max(0, value).toString(16)}`;

export async function statusOnChain(
  rpcUrl: string,
  asset: string,
  { from, to, value, nonce }: Record<"from" | "to" | "value" | "nonce", string>,
): Promise<AuthorizationStatus> {
  const data = AUTHORIZATION_STATE + word(from).slice(2) + word(nonce).slice(2);
  if (BigInt(await ask<string>(rpcUrl, "eth_call", { to: asset, data }, "latest")) === 0n) return "unused";
  const use = await latestLog(rpcUrl, { address: asset, topics: [null, word(from), word(nonce)] });
  if (!use) return "unclear";

  // The token logs the transfer straight after the nonce's use.
  const { logs } = await ask<{ logs: Log[] }>(rpcUrl, "eth_getTransactionReceipt", use.transactionHash);
  const next = logs.find(({ logIndex }) => Number(logIndex) === Number(use.logIndex) + 1);
  const found = next && [next.address, ...next.topics, next.data].join().toLowerCase();
  const paid = found === [asset.toLowerCase(), TRANSFER, word(from), word(to), word(value)].join();
  return paid ? { transaction: use.transactionHash } : "spent elsewhere";
}

async function latestLog(rpcUrl: string, filter: object): Promise<Log | undefined> {
  const head = Number(await ask<string>(rpcUrl, "eth_blockNumber"));
  for (let last = head; last >= 0 && last > head - PAGES * PAGE_BLOCKS; last -= PAGE_BLOCKS) {
    const range = { fromBlock: quantity(last - PAGE_BLOCKS + 1), toBlock: quantity(last) };
    const logs = await ask<Log[]>(rpcUrl, "eth_getLogs", { ...filter, ...range });
    if (logs.length > 0) return logs.at(-1);
  }
  return undefined;
}

async function ask<Result>(rpcUrl: string, method: string, ...params: unknown[]): Promise<Result> {
  const response = await fetch(rpcUrl, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ jsonrpc: "2.0", id: 1, method, params }),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  const { result } = await response.json<{ result?: Result }>();
  if (result == null) throw new Error(`The node gave no result for ${method}.`);
  return result;
}
