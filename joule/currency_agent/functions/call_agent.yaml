parameters:
  - name: "agent_context_id"
    optional: true
  - name: "agent_task_id"
    optional: true
action_groups:
  - actions:
      - type: "agent-request"
        agent_type: "remote"
        system_alias: "CURRENCY_AGENT"
        body:
          contextId: "<? agent_context_id ?>"
          taskId: "<? agent_task_id ?>"
        result_variable: "_agent_response"
  - condition: "_agent_response.body != null && _agent_response.body.status != null && _agent_response.body.status.message != null && _agent_response.body.status.message.parts[0].text != null"
    actions:
      - type: "message"
        message:
          type: "text"
          content: "<? _agent_response.body.status.message.parts[0].text ?>"
          markdown: true
  - condition: "_agent_response.body != null && _agent_response.body.status != null && !(_agent_response.body != null && _agent_response.body.status != null && _agent_response.body.status.message != null && _agent_response.body.status.message.parts[0].text != null)"
    actions:
      - type: "message"
        message:
          type: "text"
          content: "The task is <? _agent_response.body.status.state ?>."
          markdown: true
  - condition: "!(_agent_response.body != null && _agent_response.body.status != null)"
    actions:
      - type: "message"
        message:
          type: "text"
          content: "The agent did not answer. Please try again."
          markdown: true
result:
  agent_context_id: "<? _agent_response.body != null && _agent_response.body.status != null ? _agent_response.body.contextId : agent_context_id ?>"
  agent_task_id: "<? _agent_response.body != null && _agent_response.body.status != null && (_agent_response.body.status.state == 'submitted' || _agent_response.body.status.state == 'working' || _agent_response.body.status.state == 'input-required' || _agent_response.body.status.state == 'auth-required') ? _agent_response.body.id : null ?>"
