"""Calls an agent's MCP tool through x402's own client, and prints what came of it."""

import asyncio
import json
import sys

from eth_account import Account
from mcp import ClientSession
from mcp.client.streamable_http import streamablehttp_client
from x402 import x402Client
from x402.mcp.client import x402MCPSession
from x402.mechanisms.evm import EthAccountSigner
from x402.mechanisms.evm.exact import ExactEvmScheme


async def main(url, key, network, message):
    payer = x402Client().register(network, ExactEvmScheme(EthAccountSigner(Account.from_key(key))))
    # The test's token is none that the client knows.
    payer.set_spend_controls(False)
    async with streamablehttp_client(url) as (read, write, _), ClientSession(read, write) as session:
        client = x402MCPSession(session, payer)
        await client.initialize()
        result = await client.call_tool("shop", {"message": message})
    print(json.dumps([result.content[0].text, result.payment_made, getattr(result.payment_response, "success", None)]))


asyncio.run(main(*sys.argv[1:]))
