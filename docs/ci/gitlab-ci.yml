# .gitlab-ci.yml, for a scheduled pipeline. Each rack host is a shell runner with the tag "rack",
# and keeps its inventory at /etc/hilwright/boards.json.
stages: [test, report]

test:
  stage: test
  tags: [rack]
  parallel: 2
  timeout: 2h
  variables:
    HILWRIGHT_BOARDS: /etc/hilwright/boards.json
  script:
    - npm ci
    # Put tonight's builds where boards.json expects them before this step.
    - node_modules/.bin/hilwright test --strict --slow --no-report --shard=$CI_NODE_INDEX/$CI_NODE_TOTAL
  after_script:
    - mkdir -p shards && mv allure-results shards/shard-$CI_NODE_INDEX
  artifacts:
    when: always
    paths: [shards]

report:
  stage: report
  image: node:20
  when: always
  script:
    - npm ci
    - npx hilwright report shards/*
  artifacts:
    when: always
    paths: [allure-report]
