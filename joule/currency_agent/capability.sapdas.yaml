schema_version: "3.28.0"
metadata:
  namespace: "joule.ext"
  name: "currency_agent"
  version: "1.0.0"
  display_name: "Currency Agent"
  description: "Converts currencies at the European Central Bank's reference rates."
system_aliases:
  CURRENCY_AGENT:
    destination: "CURRENCY_AGENT"
