schema_version: "3.28.0"
metadata:
  namespace: "joule.ext"
  name: "currency_agent"
  version: "1.0.0"
  display_name: "Currency Agent"
  description: "Converts amounts and files of expenses, and gives past exchange rates: the European Central Bank's where it has them."
system_aliases:
  CURRENCY_AGENT:
    destination: "CURRENCY_AGENT"
