"""Holds a conversation through one client, and prints what its user would see after each message, as JSON.

Usage: drive.py <client> <stream|block> <url> <message>...
"""

import asyncio
import json
import os
import os
import sys
import uuid


def loopback_only(event, args):
    if event == "socket.getaddrinfo" and args[0] not in ("127.0.0.1", b"127.0.0.1", "localhost"):
        print(f"A client looked up {args[0]}.", file=sys.stderr, flush=True)
        os._exit(1)


sys.addaudithook(loopback_only)


async def adk(url, stream, texts):
    from a2a.client import ClientConfig, ClientFactory
    from google.adk.agents.remote_a2a_agent import RemoteA2aAgent
    from google.adk.runners import InMemoryRunner
    from google.genai import types

    options = {"a2a_client_factory": ClientFactory(ClientConfig(streaming=True))} if stream else {}
    runner = InMemoryRunner(RemoteA2aAgent("remote", f"{url}/.well-known/agent-card.json", **options))
    session = await runner.session_service.create_session(app_name=runner.app_name, user_id="ada")
    for text in texts:
        message = types.Content(role="user", parts=[types.Part(text=text)])
        shown = ""
        async for event in runner.run_async(user_id="ada", session_id=session.id, new_message=message):
            for part in event.content.parts if event.content and not event.partial else []:
                # It turns a question into a call, which its web page shows as a form.
                asked = part.function_call and "".join(map(str, part.function_call.args.values()))
                shown += "" if part.thought else part.text or asked or ""
        yield shown


async def agent_framework(url, stream, texts, http_client=None):
    from agent_framework_a2a import A2AAgent

    agent = A2AAgent(url=url, http_client=http_client)
    session = agent.create_session()
    for text in texts:
        run = agent.run(text, session=session, stream=stream)
        response = await (run.get_final_response() if stream else run)
        yield response.text or "".join(request.text for request in response.user_input_requests)


def agent_framework_own_client(url, stream, texts):
    import httpx

    return agent_framework(url, stream, texts, httpx.AsyncClient())


async def strands(url, stream, texts):
    from a2a.client import ClientConfig
    from strands.agent.a2a_agent import A2AAgent

    agent = A2AAgent(url, client_config=ClientConfig(streaming=stream))
    # It keeps no conversation, so its user repeats what was said.
    for count in range(len(texts)):
        yield str(await agent.invoke_async(" ".join(texts[: count + 1]))).removesuffix("\n")


async def litellm(url, stream, texts):
    from litellm import completion

    messages = []
    for text in texts:
        messages.append({"role": "user", "content": text})
        reply = completion(model="a2a/agent", api_base=url, messages=messages, stream=stream)
        shown = "".join(c.choices[0].delta.content or "" for c in reply) if stream else reply.choices[0].message.content
        messages.append({"role": "assistant", "content": shown})
        yield shown


async def python_a2a(url, _stream, texts):
    from python_a2a import A2AClient, Message, MessageRole, TextContent

    client, conversation = A2AClient(url), str(uuid.uuid4())
    for text in texts:
        yield client.ask(Message(content=TextContent(text=text), role=MessageRole.USER, conversation_id=conversation))


async def sdk_03(url, stream, texts):
    from a2a.client import ClientConfig, ClientFactory, create_text_message_object
    from a2a.utils import get_message_text

    client = await ClientFactory.connect(url, ClientConfig(streaming=stream))
    context_id = None
    for text in texts:
        message = create_text_message_object(content=text)
        message.context_id = context_id
        async for task, _ in client.send_message(message):
            context_id = task.context_id
        answer = "".join(part.root.text for artifact in task.artifacts or [] for part in artifact.parts)
        yield answer or get_message_text(task.status.message)


async def sdk_1(url, stream, texts):
    from a2a.client import ClientConfig, create_client
    from a2a.types import Message, Part, Role, SendMessageRequest

    bindings = [os.environ.get("BINDING", "JSONRPC")]
    client = await create_client(url, ClientConfig(streaming=stream, supported_protocol_bindings=bindings))
    context_id = None
    for text in texts:
        message = Message(message_id=uuid.uuid4().hex, role=Role.ROLE_USER, parts=[Part(text=text)], context_id=context_id)
        parts = []
        async for event in client.send_message(SendMessageRequest(message=message)):
            context_id = context_id or event.task.context_id
            for artifact in [*event.task.artifacts, event.artifact_update.artifact]:
                parts += artifact.parts
            status = (event.task if event.HasField("task") else event.status_update).status
        yield "".join(part.text for part in parts or status.message.parts)


async def main(client, mode, url, *texts):
    print(json.dumps([shown async for shown in globals()[client](url, mode == "stream", texts)]))


asyncio.run(main(*sys.argv[1:]))
