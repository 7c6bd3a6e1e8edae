description: "Converts currencies at the European Central Bank's reference rates. Converts an amount to one or more currencies, or gives an exchange rate, for today or a past day. For example: \"Convert 300 USD to EUR\", \"What is the rate from pounds to yen?\", \"€1,250.50 in USD and CHF on 3 March 2025\", \"Which currencies do you know?\"."
target:
  type: "function"
  name: "call_agent"
  parameters:
    - name: "agent_context_id"
      value: "$capability_context.agent_context_id"
    - name: "agent_task_id"
      value: "$capability_context.agent_task_id"
capability_context:
  - name: "agent_context_id"
    value: "$target_result.agent_context_id"
  - name: "agent_task_id"
    value: "$target_result.agent_task_id"
