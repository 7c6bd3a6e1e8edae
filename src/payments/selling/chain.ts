/** Asks a node of the network what became of an EIP-3009 authorisation. */

/** A payer can use its nonce up on another transfer, or cancel it, so a used nonce is not yet a payment. */
export type AuthorizationStatus = { transaction: string } | "unused" | "spent elsewhere";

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

/** The node will not answer this question, however often it is asked. */
class NodeRefusal extends Error {}

const ignoreRefusal = (error: unknown): undefined => {
  if (!(error instanceof NodeRefusal)) throw error;
};

const word = (value: string): string => `0x${BigInt(value).toString(16).padStart(64, "0")}`;
const quantity = (value: number): string => `0x${Math.max(0, value).toString(16)}`;

export async function statusOnChain(
  rpcUrl: string,
  asset: string,
  { from, to, value, nonce }: Record<"from" | "to" | "value" | "nonce", string>,
): Promise<AuthorizationStatus> {
  const data = AUTHORIZATION_STATE + word(from).slice(2) + word(nonce).slice(2);
  const isUsed = async (block: string): Promise<boolean> =>
    /1$/.test(await callNode<string>(rpcUrl, "eth_call", { to: asset, data }, block));
  if (!(await isUsed("latest"))) return "unused";
  const head = Number(await callNode<string>(rpcUrl, "eth_blockNumber"));
  const search = async (first: number, last: number): Promise<Log | undefined> => {
    const filter = {
      address: asset,
      topics: [null, word(from), word(nonce)],
      fromBlock: quantity(first),
      toBlock: quantity(last),
    };
    return (await callNode<Log[]>(rpcUrl, "eth_getLogs", filter)).at(-1);
  };
  const nonceLog =
    (await searchPages(head, search).catch(ignoreRefusal)) ??
    (await firstBlockWhere(head, (block) => isUsed(quantity(block)))
      .then((block) => search(block, block))
      .catch(ignoreRefusal));
  // If the nonce's log cannot be found, the used nonce counts as a payment, as it does when no node is configured.
  if (!nonceLog) return { transaction: "" };
  // The token logs the transfer straight after the nonce's use.
  const { logs } = await callNode<{ logs: Log[] }>(rpcUrl, "eth_getTransactionReceipt", nonceLog.transactionHash);
  const next = logs.find(({ logIndex }) => Number(logIndex) === Number(nonceLog.logIndex) + 1);
  const found = next && [next.address, ...next.topics, next.data].join().toLowerCase();
  const paid = found === [asset.toLowerCase(), TRANSFER, word(from), word(to), word(value)].join();
  return paid ? { transaction: nonceLog.transactionHash } : "spent elsewhere";
}

async function searchPages(
  head: number,
  search: (first: number, last: number) => Promise<Log | undefined>,
): Promise<Log | undefined> {
  for (let last = head; last >= 0 && last > head - PAGES * PAGE_BLOCKS; last -= PAGE_BLOCKS) {
    const found = await search(last - PAGE_BLOCKS + 1, last);
    if (found) return found;
  }
  return undefined;
}

/**
 * Finds the first block at which `holds` is true, for a node that searches the logs of only a few blocks at once. The
 * search works back from the head, because the node may have pruned older state.
 */
async function firstBlockWhere(head: number, holds: (block: number) => Promise<boolean>): Promise<number> {
  let [earliest, step] = [head, 1];
  for (; earliest >= step && (await holds(earliest - step)); step *= 2) earliest -= step;
  for (step /= 2; step >= 1; step /= 2) if (earliest >= step && (await holds(earliest - step))) earliest -= step;
  return earliest;
}

async function callNode<Result>(rpcUrl: string, method: string, ...params: unknown[]): Promise<Result> {
  const response = await fetch(rpcUrl, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ jsonrpc: "2.0", id: 1, method, params }),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  if (response.status === 429 || response.status >= 500) throw new Error(`The node answered ${response.status}.`);
  const { result, error } = await response
    .json<{ result?: Result; error?: unknown }>()
    .catch(() => ({ result: undefined, error: true }));
  if (result == null) throw new (error ? NodeRefusal : Error)(`The node gave no result for ${method}.`);
  return result;
}
