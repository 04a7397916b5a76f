// The prompt, in a real terminal.
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { LAUNCHER } from "../../support/paths.js";
import { scratchFolder } from "../../support/scratch.js";
import { needTools, runTool } from "../../support/tools.js";
import { codeOf, expectNapping, expectRunningFree, startSpinning, statusOf } from "../../debugger/attached.js";
import { hostProgram } from "../../debugger/debuggee.js";
import { eventually } from "../../debugger/shared-suite.js";

const program = hostProgram();
const AT_PROMPT = "\\(machscope\\)$";

/** Runs `machscope debug` in a tmux server of its own. */
function terminal(context, args, history = "") {
  const socket = join(scratchFolder(), "tmux");
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, TMUX: undefined, MACHSCOPE_HISTORY: history };
  const tmux = (...words) => runTool("tmux", ["-S", socket, "-f", "/dev/null", ...words], { env });
  const script = 'trap : INT; "$@"; echo "status $?"; stty -a | grep -o " icanon"; exec cat';
  tmux(
    "new-session",
    "-d",
    "-x",
    "80",
    "-y",
    "200",
    "sh",
    "-c",
    script,
    "sh",
    process.execPath,
    LAUNCHER,
    "debug",
    ...args,
  );
  let isOpen = true;
  const hangUp = () => {
    if (isOpen) tmux("kill-server");
    isOpen = false;
  };
  context.onTestFinished(hangUp);
  const screen = (...flags) => tmux("capture-pane", "-p", ...flags).trimEnd();
  /** Sends keys, and waits until the screen matches. */
  const press = async (keys, pattern) => {
    if (keys.length > 0) tmux("send-keys", ...keys);
    await eventually(() => expect(screen()).toMatch(new RegExp(pattern, "s")));
  };
  return { press, screen, hangUp };
}

describe.skipIf(process.platform !== "linux")("the prompt", () => {
  test("completes, remembers, repeats a step, interrupts and detaches", async (context) => {
    needTools(context, "tmux", ...program.tools);
    const { pid } = await startSpinning(context, program.build().path);
    const { press, screen } = terminal(context, ["--pid", String(pid), "--color", "always"]);
    await press([], `Attached to process ${pid} \\(debuggee\\).*${AT_PROMPT}`);
    await press(["bre", "Tab"], "break$");
    await press(["on_sig", "Tab"], "break on_signal$");
    await press(["C-c"], `on_signal\\^C\n${AT_PROMPT}`);
    await press(["b spin", "Enter", "b tick", "Enter"], `Breakpoint 2 at .*${AT_PROMPT}`);
    await press(["c", "Enter"], `Stopped: breakpoint 2.*tick in debuggee.*${AT_PROMPT}`);
    expect(screen("-e")).toContain("\x1b[36m0x");
    await press(["s", "Enter"], `Stopped: step.*${AT_PROMPT}`);
    await press(["Enter"], `Stopped: step.*Stopped: step.*${AT_PROMPT}`);
    await press(["Up", "Up"], "\\(machscope\\) c$");
    await press(["C-u", "delete 9", "Enter"], `no breakpoint 9.*${AT_PROMPT}`);
    await press(["d 2", "Enter"], `Deleted breakpoint 2.\n${AT_PROMPT}`);
    await press(["Enter"], `Deleted breakpoint 2.\n\\(machscope\\)\n${AT_PROMPT}`);
    await press(["cont", "Enter"], "cont$");
    await expectNapping(pid);
    await press(["C-c"], `Stopped: interrupt.*${AT_PROMPT}`);
    await press(["C-d"], `Detached from process ${pid}.*status 0\n icanon$`);
    await expectRunningFree(pid);
  });

  test("gives the terminal to a launched program while it runs", async (context) => {
    needTools(context, "tmux");
    const { press } = terminal(context, [
      "-i",
      "-c",
      "print 6",
      "--",
      "sh",
      "-c",
      'echo name?; read name; echo "hi $name"',
    ]);
    await press([], `0x6  6\n${AT_PROMPT}`);
    await press(["c", "Enter"], "name\\?$");
    await press(["C-c"], `Stopped: interrupt.*${AT_PROMPT}`);
    await press(["c", "Enter"], "\\(machscope\\) c$");
    await press(["Ada", "Enter"], "hi Ada\nProcess \\d+ \\(\\w+\\) exited with status 0.\nstatus 0\n icanon$");
  });

  test("outlives a program that was run, and remembers its lines in the next session", async (context) => {
    needTools(context, "tmux");
    const history = join(scratchFolder(), "state", "history");
    const first = terminal(context, ["--", "sh", "-c", "exit 4"], history);
    await first.press([], AT_PROMPT);
    await first.press(["run", "Enter"], `exited with status 4.\n${AT_PROMPT}`);
    await first.press(["run -c 'exit 5'", "Enter"], `exited with status 5.\n${AT_PROMPT}`);
    await first.press(["C-d"], "status 0\n icanon$");
    const second = terminal(context, ["--", "sh"], history);
    await second.press([], AT_PROMPT);
    await second.press(["Up"], "\\(machscope\\) run -c 'exit 5'$");
  });

  test("leaves the process running when the terminal goes away", async (context) => {
    needTools(context, "tmux", ...program.tools);
    const { pid } = await startSpinning(context, program.build().path);
    const code = codeOf(pid);
    const { press, hangUp } = terminal(context, [String(pid), "-i", "-c", "break tick", "-c", "continue"]);
    await press([], `Stopped: breakpoint 1.*${AT_PROMPT}`);
    hangUp();
    await eventually(() => expect(statusOf(pid, "TracerPid")).toBe("0"));
    expect(codeOf(pid)).toBe(code);
    await expectRunningFree(pid);
  });
});
