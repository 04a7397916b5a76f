name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    container:
      image: node:20-bookworm
      options: --init --cap-add=SYS_PTRACE
    steps:
      - uses: actions/checkout@v4
      # The install check clones the checkout, which belongs to the runner's user.
      - run: git config --global --add safe.directory '*'
      - uses: mamba-org/setup-micromamba@v2
        with:
          micromamba-binary-path: /usr/local/bin/micromamba
          init-shell: none
      - run: bash .ci/run

  windows:
    strategy:
      fail-fast: false
      matrix:
        node: [20, 24]
    runs-on: windows-latest
    timeout-minutes: 30
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
      - run: npm ci
      - name: Read, verify and edit
        run: |
          machscope() { node bin/machscope.js "$@"; }
          machscope parse 'examples\sample' --all | grep 'Mach-O 64-bit executable, arm64'
          machscope disasm examples/sample --function _main | grep 'bl .* ; _puts'
          machscope sign examples/sample -o "$RUNNER_TEMP/signed"
          machscope edit "$RUNNER_TEMP/signed" --add-rpath @loader_path
          machscope verify "$RUNNER_TEMP/signed"
          machscope audit "$RUNNER_TEMP/signed"
      - name: The tests that need no Unix
        run: env -u CI npm test -- test/binary test/demangle test/dwarf test/input/without-links test/macho/file

  macos:
    strategy:
      fail-fast: false
      matrix:
        runner: [macos-15, macos-15-intel]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - id: install
        run: npm ci
      - name: Allow debugging with no password dialog
        run: sudo DevToolsSecurity -enable
      - run: node bin/machscope.js check-permissions --verbose

      # With CI unset, a test that needs LLVM 22 or another Linux judge is skipped, not failed.
      - name: All tests, with the debugger through debugserver
        run: env -u CI MACHSCOPE_TEST_BACKEND=remote npm test

      - name: The debugger through Mach calls, with a signed copy of node
        if: ${{ !cancelled() && steps.install.outcome == 'success' }}
        run: |
          cp "$(node -p process.execPath)" "$RUNNER_TEMP/node"
          codesign --force --sign - --entitlements native/debugger.entitlements "$RUNNER_TEMP/node"
          env -u CI MACHSCOPE_TEST_BACKEND=mach "$RUNNER_TEMP/node" node_modules/vitest/vitest.mjs run test/debugger/macos -t mach

      - name: The debugger through Mach calls, as root
        if: ${{ !cancelled() && steps.install.outcome == 'success' }}
        run: sudo env MACHSCOPE_TEST_BACKEND=mach "$(node -p process.execPath)" node_modules/vitest/vitest.mjs run test/debugger/macos -t mach
