name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    container: debian:12
    strategy:
      fail-fast: false
      matrix:
        steps:
          - release
          - clang lint
          - asan
          - msan
          - tsan
          - i686 aarch64 armhf s390x
          - glibc-2.28 musl gcc-16 clang-13 clang-22
          - kernel
          - engines quickstart
          - planted coverage
    name: ${{ matrix.steps }}
    steps:
      - uses: actions/checkout@v4
      - run: scripts/test ${{ matrix.steps }}
      - name: Keep the reproducers
        if: failure()
        uses: actions/upload-artifact@v4
        with:
          name: reproducers-${{ strategy.job-index }}
          path: |
            campaigns/*/findings/
            campaigns/*/*.log
            build/*/Testing/Temporary/LastTest.log
