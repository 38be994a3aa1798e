# This workflow has not yet run on GitHub. It only calls .ci/run, which you can also run on your own computer.
name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  check:
    # Ubuntu's chromium package is a snap, so the job runs in Debian, where .ci/run installs a plain one.
    runs-on: ubuntu-latest
    container: node:20-bookworm
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      # .ci/installed clones the checkout, which belongs to another user than the container's.
      - run: git config --global --add safe.directory '*'
      - run: .ci/run
