"""Holds a conversation through LangGraph's Python SDK, and prints what it saw."""

import json
import sys

from langgraph_sdk import get_sync_client

client = get_sync_client(url=sys.argv[1], api_key="ada-key")
[assistant] = client.assistants.search(graph_id="agent")
thread = client.threads.create(metadata={"from": "python"})["thread_id"]

asked = client.runs.wait(thread, assistant["assistant_id"], input={"messages": [{"role": "user", "content": "ask"}]})
events = list(client.runs.stream(thread, "agent", command={"resume": "Oslo"}, stream_mode=["messages-tuple", "values"]))
[last_run, _] = client.runs.list(thread)
rejoined = list(client.runs.join_stream(thread, last_run["run_id"], stream_mode=["values"], last_event_id="-1"))
history = client.threads.get_history(thread, limit=2)
older = client.threads.get_history(thread, limit=1, before=history[0]["checkpoint"])
client.threads.update(thread, metadata={"title": "Trip"})
found = client.threads.search(metadata={"from": "python"})

print(json.dumps({
    "question": asked["__interrupt__"][0]["value"],
    "tokens": "".join(e.data[0]["content"] for e in events if e.event == "messages" and e.data[0]["type"] == "ai"),
    "rejoined": [e for e in rejoined if e.event == "values"][-1].data["messages"][-1]["content"],
    "joined": client.runs.join(thread, last_run["run_id"])["messages"][-1]["content"],
    "paged": older == history[1:],
    "titles": [thread["metadata"]["title"] for thread in found],
}))
client.threads.delete(thread)
