// Real Mac programs under `run`, against the Linux builds of the same versions. FULL=1 gives them 1 MiB each.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { ours } from "../../bench/measure.js";
import { Debugger } from "../../dist/index.js";
import { compile, link } from "../../test/support/toolchain.js";
import { scratchFolder } from "../../test/support/scratch.js";
import { programsFor, sampleInput } from "../programs.js";

const SCRIPT = `create table shop(id integer primary key, name text); create table sale(shop, price real);
insert into shop values (1, 'café'), (2, 'mill'), (3, 'idle');
with recursive n(i) as (select 1 union all select i + 1 from n where i < 200) insert into sale select i % 2 + 1, i / 7.0 from n;
create index by_shop on sale(shop);
.mode box
select name, count(price), avg(price), printf('%.3e', sum(price * price)), sqrt(max(price)), date(1e9, 'unixepoch')
from shop left join sale on sale.shop = shop.id group by name order by name;
pragma integrity_check;
`;

/** A program that leaves the work to libbz2, since conda-forge's bzip2 has its own copy. */
const CLIENT = `int BZ2_bzBuffToBuffCompress(char *, unsigned *, char *, unsigned, int, int, int);
int main(void) { char out[99]; unsigned size = 99; return BZ2_bzBuffToBuffCompress(out, &size, "abc", 3, 1, 0, 0) || size == 99; }`;

const digest = (bytes) => createHash("sha256").update(bytes).digest("hex");
const outcome = ({ status, stdout, stderr }) => `${status} ${digest(stdout)} ${stderr}`;

function both(name, args, input) {
  const commands = [
    ours("run", programsFor("osx-arm64", "bin", name), "--dir", ".:rw", "--"),
    [programsFor("linux-64", "bin", name)],
  ];
  return commands.map(([program, ...lead]) => {
    const cwd = scratchFolder();
    return {
      cwd,
      ...spawnSync(program, [...lead, ...args], {
        input,
        cwd,
        maxBuffer: 1 << 24,
        env: { MACHSCOPE_UNICORN: process.env.MACHSCOPE_UNICORN },
      }),
    };
  });
}

async function imagesOnStack(program, args, name) {
  const session = await Debugger.emulate(program, args);
  try {
    await session.setBreakpoint(name);
    await session.continueExecution();
    return [...new Set((await session.backtrace()).map(({ image }) => basename(image)))].join(" ");
  } finally {
    await session.close();
  }
}

export default async function suite(tally) {
  const results = tally("Mac programs that do as their Linux builds do", 1);
  const input = sampleInput(process.env.FULL ? 1 << 20 : 1 << 15);
  for (const [name, ...args] of [["bzip2", "-9"], ["xz"], ["zstd"]]) {
    const [mac, linux] = both(name, args, input);
    results.compare(outcome(mac), outcome(linux), `${name} compresses`);
    results.compare(outcome(both(name, ["-d"], linux.stdout)[0]), `0 ${digest(input)} `, `${name} expands`);
  }
  const runs = both("sqlite3", ["shop.db"], SCRIPT);
  results.compare(...runs.map(outcome), "sqlite3's output");
  results.compare(...runs.map(({ cwd }) => digest(readFileSync(join(cwd, "shop.db")))), "sqlite3's database");

  const stacks = tally("Backtraces from a library to its program", 1);
  const [source, lib] = [join(scratchFolder(), "client.c"), programsFor("osx-arm64", "lib")];
  writeFileSync(source, CLIENT);
  const client = link([compile(source), join(lib, "libbz2.dylib")], {
    flags: ["-rpath", lib, "-undefined", "dynamic_lookup", "-fixup_chains"],
  });
  stacks.compare(await imagesOnStack(client, [], "BZ2_compressBlock"), "libbz2.1.0.8.dylib linked [runtime]", "libbz2");
  stacks.compare(
    await imagesOnStack(programsFor("osx-arm64", "bin", "xz"), [], "lzma_code"),
    "liblzma.5.dylib xz [runtime]",
    "liblzma",
  );
}
