schema_version: "1.2.0"
name: "currency_agent"
capabilities:
  - type: "local"
    folder: "./currency_agent"
