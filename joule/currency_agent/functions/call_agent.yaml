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
          metadata:
            locale: "<? $transient.processing_locale.raw ?>"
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
  - actions:
      - type: "set-variables"
        variables:
          - name: "ui"
            value: "<? _agent_response.body != null && _agent_response.body.status != null && _agent_response.body.status.message != null && _agent_response.body.status.message.parts[0].text != null && _agent_response.body.status.message.parts[_agent_response.body.status.message.parts.size() - 1].data != null ? _agent_response.body.status.message.parts[_agent_response.body.status.message.parts.size() - 1].data.ui : null ?>"
  - actions:
      - type: "set-variables"
        variables:
          - name: "card"
            value: "<? ui != null ? ui.card : null ?>"
          - name: "choices"
            value: "<? ui != null ? ui.choices : null ?>"
  - actions:
      - type: "set-variables"
        variables:
          - name: "field_count"
            value: "<? card != null && card.fields != null ? card.fields.size() : 0 ?>"
          - name: "choice_count"
            value: "<? choices != null ? choices.size() : 0 ?>"
  - condition: "card != null"
    actions:
      - type: "message"
        message:
          type: "card"
          content:
            title: "<? card.title ?>"
            subtitle: "<? card.subtitle != null ? card.subtitle : '' ?>"
            description: "<? field_count > 0 ? '' + card.fields[0].label + ': ' + card.fields[0].value : '' ?><? field_count > 1 ? ' · ' + card.fields[1].label + ': ' + card.fields[1].value : '' ?><? field_count > 2 ? ' · ' + card.fields[2].label + ': ' + card.fields[2].value : '' ?><? field_count > 3 ? ' · ' + card.fields[3].label + ': ' + card.fields[3].value : '' ?><? field_count > 4 ? ' · ' + card.fields[4].label + ': ' + card.fields[4].value : '' ?><? field_count > 5 ? ' · ' + card.fields[5].label + ': ' + card.fields[5].value : '' ?><? field_count > 6 ? ' · ' + card.fields[6].label + ': ' + card.fields[6].value : '' ?><? field_count > 7 ? ' · ' + card.fields[7].label + ': ' + card.fields[7].value : '' ?><? field_count > 8 ? ' · ' + card.fields[8].label + ': ' + card.fields[8].value : '' ?><? field_count > 9 ? ' · ' + card.fields[9].label + ': ' + card.fields[9].value : '' ?><? card.url != null ? ' ' + card.url : '' ?>"
  - condition: "choice_count == 1"
    actions:
      - type: "message"
        message:
          type: "quickReplies"
          content:
            title: "…"
            buttons:
              - title: "<? choices[0] ?>"
                value: "<? choices[0] ?>"
  - condition: "choice_count == 2"
    actions:
      - type: "message"
        message:
          type: "quickReplies"
          content:
            title: "…"
            buttons:
              - title: "<? choices[0] ?>"
                value: "<? choices[0] ?>"
              - title: "<? choices[1] ?>"
                value: "<? choices[1] ?>"
  - condition: "choice_count == 3"
    actions:
      - type: "message"
        message:
          type: "quickReplies"
          content:
            title: "…"
            buttons:
              - title: "<? choices[0] ?>"
                value: "<? choices[0] ?>"
              - title: "<? choices[1] ?>"
                value: "<? choices[1] ?>"
              - title: "<? choices[2] ?>"
                value: "<? choices[2] ?>"
  - condition: "choice_count == 4"
    actions:
      - type: "message"
        message:
          type: "quickReplies"
          content:
            title: "…"
            buttons:
              - title: "<? choices[0] ?>"
                value: "<? choices[0] ?>"
              - title: "<? choices[1] ?>"
                value: "<? choices[1] ?>"
              - title: "<? choices[2] ?>"
                value: "<? choices[2] ?>"
              - title: "<? choices[3] ?>"
                value: "<? choices[3] ?>"
  - condition: "choice_count == 5"
    actions:
      - type: "message"
        message:
          type: "quickReplies"
          content:
            title: "…"
            buttons:
              - title: "<? choices[0] ?>"
                value: "<? choices[0] ?>"
              - title: "<? choices[1] ?>"
                value: "<? choices[1] ?>"
              - title: "<? choices[2] ?>"
                value: "<? choices[2] ?>"
              - title: "<? choices[3] ?>"
                value: "<? choices[3] ?>"
              - title: "<? choices[4] ?>"
                value: "<? choices[4] ?>"
  - condition: "choice_count == 6"
    actions:
      - type: "message"
        message:
          type: "quickReplies"
          content:
            title: "…"
            buttons:
              - title: "<? choices[0] ?>"
                value: "<? choices[0] ?>"
              - title: "<? choices[1] ?>"
                value: "<? choices[1] ?>"
              - title: "<? choices[2] ?>"
                value: "<? choices[2] ?>"
              - title: "<? choices[3] ?>"
                value: "<? choices[3] ?>"
              - title: "<? choices[4] ?>"
                value: "<? choices[4] ?>"
              - title: "<? choices[5] ?>"
                value: "<? choices[5] ?>"
  - condition: "choice_count == 7"
    actions:
      - type: "message"
        message:
          type: "quickReplies"
          content:
            title: "…"
            buttons:
              - title: "<? choices[0] ?>"
                value: "<? choices[0] ?>"
              - title: "<? choices[1] ?>"
                value: "<? choices[1] ?>"
              - title: "<? choices[2] ?>"
                value: "<? choices[2] ?>"
              - title: "<? choices[3] ?>"
                value: "<? choices[3] ?>"
              - title: "<? choices[4] ?>"
                value: "<? choices[4] ?>"
              - title: "<? choices[5] ?>"
                value: "<? choices[5] ?>"
              - title: "<? choices[6] ?>"
                value: "<? choices[6] ?>"
  - condition: "choice_count == 8"
    actions:
      - type: "message"
        message:
          type: "quickReplies"
          content:
            title: "…"
            buttons:
              - title: "<? choices[0] ?>"
                value: "<? choices[0] ?>"
              - title: "<? choices[1] ?>"
                value: "<? choices[1] ?>"
              - title: "<? choices[2] ?>"
                value: "<? choices[2] ?>"
              - title: "<? choices[3] ?>"
                value: "<? choices[3] ?>"
              - title: "<? choices[4] ?>"
                value: "<? choices[4] ?>"
              - title: "<? choices[5] ?>"
                value: "<? choices[5] ?>"
              - title: "<? choices[6] ?>"
                value: "<? choices[6] ?>"
              - title: "<? choices[7] ?>"
                value: "<? choices[7] ?>"
  - condition: "choice_count == 9"
    actions:
      - type: "message"
        message:
          type: "quickReplies"
          content:
            title: "…"
            buttons:
              - title: "<? choices[0] ?>"
                value: "<? choices[0] ?>"
              - title: "<? choices[1] ?>"
                value: "<? choices[1] ?>"
              - title: "<? choices[2] ?>"
                value: "<? choices[2] ?>"
              - title: "<? choices[3] ?>"
                value: "<? choices[3] ?>"
              - title: "<? choices[4] ?>"
                value: "<? choices[4] ?>"
              - title: "<? choices[5] ?>"
                value: "<? choices[5] ?>"
              - title: "<? choices[6] ?>"
                value: "<? choices[6] ?>"
              - title: "<? choices[7] ?>"
                value: "<? choices[7] ?>"
              - title: "<? choices[8] ?>"
                value: "<? choices[8] ?>"
  - condition: "choice_count >= 10"
    actions:
      - type: "message"
        message:
          type: "quickReplies"
          content:
            title: "…"
            buttons:
              - title: "<? choices[0] ?>"
                value: "<? choices[0] ?>"
              - title: "<? choices[1] ?>"
                value: "<? choices[1] ?>"
              - title: "<? choices[2] ?>"
                value: "<? choices[2] ?>"
              - title: "<? choices[3] ?>"
                value: "<? choices[3] ?>"
              - title: "<? choices[4] ?>"
                value: "<? choices[4] ?>"
              - title: "<? choices[5] ?>"
                value: "<? choices[5] ?>"
              - title: "<? choices[6] ?>"
                value: "<? choices[6] ?>"
              - title: "<? choices[7] ?>"
                value: "<? choices[7] ?>"
              - title: "<? choices[8] ?>"
                value: "<? choices[8] ?>"
              - title: "<? choices[9] ?>"
                value: "<? choices[9] ?>"
result:
  agent_context_id: "<? _agent_response.body != null && _agent_response.body.status != null ? _agent_response.body.contextId : agent_context_id ?>"
  agent_task_id: "<? _agent_response.body != null && _agent_response.body.status != null && (_agent_response.body.status.state == 'submitted' || _agent_response.body.status.state == 'working' || _agent_response.body.status.state == 'input-required' || _agent_response.body.status.state == 'auth-required') ? _agent_response.body.id : null ?>"
