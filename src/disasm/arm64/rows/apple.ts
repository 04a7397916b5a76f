// Apple's own instructions, in space that Arm reserves. LLVM knows none of them; docs/internals/encodings.md names the sources.
import { type Encoding, encoding } from "../encoding.js";

const AMX = "(op = ldx|ldy|stx|sty|ldz|stz|ldzi|stzi|extrx|extry" +
  "|fma64|fms64|fma32|fms32|mac16|fma16|fms16|-|vecint|vecfp|matint|matfp|genlut)";

export function appleRows(): Encoding[] {
  return [
    encoding("0000000000100000 00000 H Rm Rd", "mul53(H = lo|hi).2d <Vd>, <Vm>"),
    encoding("0000000000100000 00001 D Rd Rs", "wkdm(D = c|d) <Xd>, <Xs>"),
    encoding("0000000000100000 000100 op:5 Rt", `${AMX} <Xt>`),
    encoding("0000000000100000 000100 10001 0000 op", "(op = set|clr)"),
    encoding("0000000000100000 000101 00000 00000", "gexit"),
    encoding("0000000000100000 000101 00001 imm5", "genter #<hex imm5>"),
    encoding("0000000000100000 000101 00010 Rt", "at_as1elx <Xt>"),
    encoding("0000000000100000 000101 00011 000 domain:2", "sdsb (domain = osh|nsh|ish|sy)"),
  ];
}
