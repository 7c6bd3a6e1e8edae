variables:
  - name: "agent_context_id"
  - name: "agent_task_id"
