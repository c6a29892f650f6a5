# .github/workflows/nightly.yml. Each rack host is a self-hosted runner with the label "rack",
# and keeps its inventory at /etc/hilwright/boards.json.
name: nightly
on:
  schedule:
    - cron: '0 2 * * *'
  workflow_dispatch:

jobs:
  test:
    runs-on: [self-hosted, rack]
    timeout-minutes: 120
    strategy:
      fail-fast: false
      matrix:
        shard: [1, 2]
    env:
      HILWRIGHT_BOARDS: /etc/hilwright/boards.json
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: npm ci
      # Put tonight's builds where boards.json expects them before this step.
      # With exec, the signal of a cancelled job reaches hilwright itself.
      - run: exec node_modules/.bin/hilwright test --strict --slow --no-report --shard=${{ matrix.shard }}/2
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: shard-${{ matrix.shard }}
          path: allure-results

  report:
    needs: test
    if: always()
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: npm ci
      - uses: actions/download-artifact@v4
        with:
          pattern: shard-*
          path: shards
      - run: npx hilwright report shards/*
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: report
          path: allure-report
