import { STANDARD_INPUT } from "../../../input/sniff.js";
import type { Checks } from "../../../explore/api.js";
import { MachScopeError } from "../../../support/errors.js";
import { escapeText } from "../../../support/text.js";
import { type CommandSpec, parseCount, usageError } from "../../command.js";
import {
  type AnyBinary,
  FILE_ARGUMENT,
  INPUT_OPTIONS,
  type InputOptions,
  reportOnEach,
  requireMachO,
} from "../../input.js";

interface ExploreOptions extends InputOptions {
  readonly port?: number;
  readonly open?: boolean;
}

/** The page's first questions come within this time of each other. */
const QUIET_MS = 250;

function parsePort(text: string): number {
  if (parseCount(text) > 0xffff) throw usageError(`"${text}" is not a port.`);
  return parseCount(text);
}

function checksOf(path: string, image: AnyBinary): Checks {
  const architecture = image.arch;
  return {
    async signature() {
      const binary = requireMachO(image, "a code signature");
      const [{ verifyCodeSignature }, { withUnpacked }] = await Promise.all([
        import("../../../macho/codesign/public.js"),
        import("../../../input/unpack.js"),
      ]);
      const verification =
        path === STANDARD_INPUT
          ? verifyCodeSignature(binary.source.bytes(0, binary.source.size, "file"))
          : withUnpacked(path, (unpacked) => verifyCodeSignature(unpacked.content, { architecture }));
      return { signature: binary.parseCodeSignature(), verification };
    },
    async audit() {
      if (path === STANDARD_INPUT) throw new MachScopeError("INVALID_ARGUMENT", "standard input cannot be audited.");
      return (await import("../../../inspect/audit/audit.js")).audit(path);
    },
  };
}

/** Where there is no browser, the printed address is enough. */
async function openInBrowser(url: string): Promise<void> {
  const { DISPLAY, WAYLAND_DISPLAY } = process.env;
  const openers: Partial<Record<string, string[]>> = {
    darwin: ["open"],
    win32: ["rundll32", "url.dll,FileProtocolHandler"],
  };
  const [program, ...args] = openers[process.platform] ?? (DISPLAY || WAYLAND_DISPLAY ? ["xdg-open"] : []);
  if (!program) return;
  const { spawn } = await import("node:child_process");
  spawn(program, [...args, url], { stdio: "ignore", detached: true })
    .on("error", () => undefined)
    .unref();
}

/** Does `step` for as long as it has more to do, starting whenever the function that it gives has not been called for a while. */
function inQuietTimes(step: () => boolean): () => void {
  let timer: NodeJS.Timeout | undefined;
  const run = (): void => {
    try {
      timer = step() ? setTimeout(run).unref() : undefined;
    } catch {
      // The search that needs this will meet the same fault, and report it.
    }
  };
  return () => {
    clearTimeout(timer);
    timer = setTimeout(run, QUIET_MS).unref();
  };
}

export const command: CommandSpec<ExploreOptions> = {
  summary: "browse a binary in a web page",
  arguments: [FILE_ARGUMENT],
  options: [
    { flags: "--port <port>", description: "the port on this machine (default: any free one)", parse: parsePort },
    { flags: "--no-open", description: "only print the page's address" },
    ...INPUT_OPTIONS,
  ],
  examples: ["explore App.app", "explore App.ipa --port 8080 --no-open"],
  async run([path], options, terminal) {
    if (options.arch === "all") throw usageError("explore shows one slice. Name it with --arch.");
    const [{ ExploreServer }, { apiOf }, { Workspace }] = await Promise.all([
      import("../../../explore/server.js"),
      import("../../../explore/api.js"),
      import("../../../workspace/workspace.js"),
    ]);
    let stop = (): void => undefined;
    await reportOnEach(path, options, terminal, async (image, { name, member }) => {
      if (member !== options.member)
        throw usageError('name one object of the library with --member. "parse" lists them.');
      const workspace = await Workspace.open(image, name);
      const server = new ExploreServer(apiOf(workspace, checksOf(path, image)));
      server.onAnswer = inQuietTimes(() => workspace.prepare());
      const url = await server.listen(options.port ?? 0);
      stop = () => server.close();
      if (options.open) await openInBrowser(url);
      return {
        json: () => [["url", url]],
        text: () => terminal.line(`Exploring ${escapeText(name)}. Ctrl-C stops it.\n${url}`),
      };
    });
    terminal.out.flush();
    await new Promise((resolve) => process.once("SIGINT", resolve).once("SIGTERM", resolve));
    stop();
  },
};
