description: "Converts amounts and files of expenses, and gives past exchange rates: the European Central Bank's where it has them. Converts an amount to one or more currencies, or gives an exchange rate, for today or a past day. Gives a period's average, closing, highest or lowest exchange rate, or its trend with a chart. Converts each row of an attached CSV file or workbook at its own day's rate, and gives the total. For example: \"Convert 300 USD to EUR\", \"What is the rate from pounds to yen?\", \"€1,250.50 in USD and…"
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
