"""Verifies an agent's signed card with whichever a2a-sdk is installed, and that a changed one is refused."""

import asyncio
import sys

import httpx
from a2a.client import A2ACardResolver
from a2a.utils.signing import InvalidSignaturesError, create_signature_verifier
from jwt import PyJWK


async def main(url):
    verify = create_signature_verifier(lambda _kid, jku: PyJWK(httpx.get(jku).json()["keys"][0]), ["ES256"])
    async with httpx.AsyncClient() as http:
        card = await A2ACardResolver(http, url).get_agent_card()
    verify(card)
    card.name = "Impostor"
    try:
        verify(card)
    except InvalidSignaturesError:
        print("verified")


asyncio.run(main(sys.argv[1]))
