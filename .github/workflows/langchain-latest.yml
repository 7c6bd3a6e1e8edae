# The library relies on private names of LangChain and LangGraph, which any of their releases may change.
name: LangChain's latest

on:
  schedule:
    - cron: "17 5 * * *"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    env:
      WRANGLER_SEND_METRICS: "false"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
          cache: npm
      - run: npm ci --include=dev --loglevel=error
      - name: Install the latest of every LangChain package, even outside the peer ranges
        run: |
          names=$(jq -r '.devDependencies | keys[] | select(test("^(@langchain/.+|langchain|deepagents)$"))' package.json)
          npm install --no-save --force --loglevel=error $(printf '%s@latest ' $names)
          npm ls --depth=0 $names || true
      - run: npm test
      - run: npm run test:slow
        if: ${{ !cancelled() }}
      - run: npm run typecheck
        if: ${{ !cancelled() }}
