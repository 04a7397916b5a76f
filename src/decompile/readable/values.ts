// The readable printing's expressions, apart from calls: values with their source types, and memory as fields and elements.
import { signed } from "../ir/build.js";
import { type Helper, isConstant, type Node, type Op, type Variable } from "../ir/node.js";
import type { SourceType } from "../ir/type.js";
import { atom, Binding, Expressions, inline, prefixed, type Printed, wrapped } from "../print/expressions.js";
import { integerText, shownName } from "../print/text.js";
import { isPointer, plainType } from "../types/c-types.js";
import { fieldIn, isIvar } from "../types/infer.js";
import type { Frame } from "./frame.js";
import type { Names } from "./names.js";

/** Something in memory, by name. */
interface Stored {
  readonly text: string;
  readonly type: SourceType | undefined;
  readonly distance: number;
}

/** An address as a sum. */
interface Parts {
  readonly base: Node;
  readonly offset: number;
  readonly index?: Node;
}

export function typed(text: string, type: SourceType | undefined, bits: number, binding = Binding.Postfix): Printed {
  if (!isPointer(type))
    return {
      text,
      binding,
      bits: Math.min(bits, type?.bits || bits),
      isSigned: type?.kind === "bool" ? undefined : (type?.isSigned ?? bits >= 32),
    };
  const { kind, bits: size } = type?.target ?? { kind: "record", bits: 0 };
  return { text, binding, bits, isSigned: false, stride: kind === "void" ? 1 : size / 8 };
}

const plus = (text: string, offset: number): string =>
  offset === 0 ? text : `${text} ${offset < 0 ? "-" : "+"} ${integerText(BigInt(Math.abs(offset)))}`;
const asBytes = (base: Printed): string =>
  base.stride === undefined || base.stride === 1 ? wrapped(base, Binding.Sum) : prefixed("(char *)", base);
const isBool = (node: Node): boolean => (node.variable?.type ?? node.type)?.kind === "bool";

const uncut = (node: Node): Node =>
  !node.variable && (node.op === "zext" || node.op === "trunc") ? uncut(node.operands[0]) : node;

export abstract class Values extends Expressions {
  protected readonly isExact = false;
  protected readonly names: Names;
  readonly #frame: Frame;

  constructor(names: Names, frame: Frame) {
    super();
    this.names = names;
    this.#frame = frame;
  }

  protected abstract call(node: Node): Printed;

  typeName(bits: number, isFloat: boolean, isSigned: boolean): string {
    return plainType(bits, isFloat, isSigned).name;
  }

  variable({ name, type, bits }: Variable): Printed {
    return typed(name, type, bits);
  }

  /** Where a value of a known type is wanted, a constant is written as one of those. */
  as(node: Node, type: SourceType | undefined): Printed {
    if (node.op !== "constant" || node.isFloat || !type) return this.value(node);
    const name = type.constants?.get(type.isSigned ? signed(node) : node.value);
    if (name !== undefined) return atom(shownName(name), node.bits);
    if (node.value === 0n && isPointer(type))
      return atom(
        type.kind === "object" || (/^[A-Z]{2}\w+ \*$/.test(type.name) && type.name !== "FILE *") ? "nil" : "NULL",
        64,
      );
    if (type.kind === "bool" && node.value <= 1n)
      return atom((type.name === "BOOL" ? ["NO", "YES"] : ["false", "true"])[Number(node.value)], 1);
    const isCharacter =
      (type.isCharacter ?? /^(const )?char$/.test(type.name)) && node.value >= 32n && node.value < 127n;
    if (isCharacter) return atom(`'${String.fromCharCode(Number(node.value)).replace(/['\\]/, "\\$&")}'`, 8);
    return this.number(node, type.kind === "integer" && type.isSigned && node.bits < 32 ? true : undefined);
  }

  override withSign(node: Node, isSigned: boolean): Printed {
    if (inline(node, "trunc")) return this.cast(this.value(node.operands[0]), node.bits, isSigned);
    const isUntyped = inline(node, "load") && !this.#named(node.operands[0], node.bits);
    return isUntyped
      ? this.memory(node.operands[0], node, plainType(node.bits, false, isSigned))
      : super.withSign(node, isSigned);
  }

  override cast(operand: Printed, bits: number, isSigned: boolean): Printed {
    const isNeedless = operand.bits === bits && operand.stride === undefined && operand.isSigned === isSigned;
    return isNeedless || operand.bits === 1 ? operand : super.cast(operand, bits, isSigned);
  }

  protected override compared(op: Op, a: Node, b: Node): [Printed, Printed] {
    const source = (inline(a, "zext") ?? inline(a, "sext")) ? a.operands[0] : a;
    const type = source.variable?.type ?? source.type;
    if (isPointer(type) && op[0] !== "s") return [this.value(a), this.as(b, type)];
    // A small number equals a narrow value however that is extended.
    const isNarrow = (op === "eq" || op === "ne") && b.op === "constant" && b.value < 128n && source.bits > 1;
    const [left, right] = isNarrow ? [this.value(source), this.value(b)] : super.compared(op, a, b);
    const asText =
      source.bits === 8 && b.value >= 32n && source.op === "load" ? { ...plainType(8, false, true) } : type;
    return [
      left,
      b.op === "constant" &&
      (asText?.constants || asText?.isCharacter || asText?.name.endsWith("char")) &&
      b.value < 0x8000_0000n
        ? this.as(b, asText)
        : right,
    ];
  }

  protected special(node: Node): Printed | undefined {
    const { op, bits, operands } = node;
    const [a, b] = operands;
    switch (op) {
      case "undefined":
        return atom("undefined", bits);
      case "literal":
        return atom(isIvar(node) ? `offset_of(${shownName(node.text as string)})` : (node.text as string), bits);
      case "page":
        return atom(integerText(node.value), 64);
      case "address":
      case "symbol":
      case "frame":
        return this.#pointerTo(node);
      case "load":
        return this.memory(a, node, node.type);
      case "result":
        return this.#result(node);
      case "bitcast":
        return atom(`bit_cast<${this.typeName(bits, node.isFloat, false)}>(${this.value(a).text})`, bits, false);
      case "apply":
      case "effect":
        return this.#helped(node);
      case "add":
        return bits === 64 ? this.#sum(node) : undefined;
      case "sub":
        return bits === 64 ? this.#difference(a, b) : undefined;
      case "trunc":
        return isBool(a) ? this.value(a) : undefined;
      case "toSigned":
      case "toUnsigned":
        return super.cast(this.value(a), bits, op === "toSigned");
      case "and":
        return isConstant(b, 1n) && isBool(uncut(a)) ? this.value(uncut(a)) : undefined;
      case "eq":
      case "ne":
        return this.#truth(node);
      case "select": {
        const isPlain = !node.type || operands.every((operand) => operand.op !== "constant");
        const [left, right] = isPlain ? [] : [this.as(b, node.type), this.as(operands[2], node.type)];
        return (
          left &&
          right &&
          typed(
            `${wrapped(this.value(a), Binding.Or)} ? ${wrapped(left, Binding.Or)} : ${right.text}`,
            node.type,
            bits,
            Binding.Choice,
          )
        );
      }
      default:
        return undefined;
    }
  }

  /** What a load or a store reaches. */
  memory(address: Node, { bits, isFloat }: Node, known: SourceType | undefined): Printed {
    const named = this.#named(address, bits);
    if (named) return named;
    const type = known?.bits === bits && known.name !== "" ? known : plainType(bits, isFloat);
    const { base, offset, index } = this.#partsOf(address);
    const element = index && offset % (bits / 8) === 0 ? this.#unscaled(index, bits / 8) : undefined;
    const pointer = `(${shownName(type.name)}${type.name.endsWith("*") ? "" : " "}*)`;
    if (element)
      return typed(
        `(${prefixed(pointer, this.value(base))})[${plus(offset ? wrapped(element, Binding.Sum) : element.text, offset / (bits / 8))}]`,
        type,
        bits,
      );
    const whole = index || offset !== 0 ? this.#byteSum({ base, offset, index }) : this.value(base);
    return typed(`*${prefixed(pointer, whole)}`, type, bits, Binding.Prefix);
  }

  /** The same, where no cast is needed. */
  #named(address: Node, bits: number): Printed | undefined {
    const stored = this.#storedAt(address);
    if (stored) {
      const { text, type, distance } = stored;
      const field = type?.kind === "record" && type.bits !== bits ? type.fieldAt?.(distance, bits) : undefined;
      if (field) return typed(text + (field.path.startsWith("[") ? "" : ".") + shownName(field.path), field.type, bits);
      if (type?.element?.bits === bits && distance % (bits / 8) === 0)
        return typed(`${text}[${distance / (bits / 8)}]`, type.element, bits);
      return distance === 0 && (type?.bits ?? bits) === bits ? typed(text, type, bits) : undefined;
    }
    const { base, offset, index } = this.#partsOf(address);
    const type = base.variable?.type ?? base.type ?? this.#storedAt(base)?.type;
    const member = (path: string): string => `${wrapped(this.value(base), Binding.Postfix)}->${shownName(path)}`;
    if (index && isIvar(index)) {
      const inner =
        index.type?.kind === "record" && index.type.bits !== bits ? index.type.fieldAt?.(offset, bits) : undefined;
      return offset === 0 || inner
        ? typed(member(`${index.text}${inner ? `.${inner.path}` : ""}`), inner?.type ?? index.type, bits)
        : typed(member(`${index.text}.at${offset}`), undefined, bits);
    }
    const field = index ? undefined : fieldIn(type, offset, bits);
    if (field) return typed(member(field.path), field.type, bits);
    const target = type?.element ?? (type?.kind === "pointer" ? type.target : undefined);
    if (target?.bits !== bits || target.kind === "record" || offset % (bits / 8) !== 0) return undefined;
    const element = index && this.#unscaled(index, bits / 8);
    if (index && !element) return undefined;
    const start = this.value(base);
    if (!element && offset === 0) return typed(prefixed("*", start), target, bits, Binding.Prefix);
    const count = offset / (bits / 8);
    return typed(
      `${wrapped(start, Binding.Postfix)}[${element ? plus(count ? wrapped(element, Binding.Sum) : element.text, count) : count}]`,
      target,
      bits,
    );
  }

  #storedAt(address: Node): Stored | undefined {
    if (address.op === "frame") {
      const local = this.#frame.at(Number(address.value));
      return local && { text: local.name, type: local.type, distance: Number(address.value) - local.offset };
    }
    const place = address.op === "address" || address.op === "symbol" ? this.names.placeOf(address) : undefined;
    return place && !place.isValue ? { text: place.text, type: undefined, distance: place.distance } : undefined;
  }

  #pointerTo(node: Node): Printed {
    const stored = this.#storedAt(node);
    if (!stored)
      return node.op === "frame"
        ? atom("frame", 64)
        : typed(this.names.placeOf(node).text, this.names.placeOf(node).type, 64);
    const { text, type, distance } = stored;
    const field = distance > 0 ? type?.fieldAt?.(distance, 0) : undefined;
    const pointer = { bits: 64, isSigned: false, binding: Binding.Prefix };
    if (field)
      return {
        ...pointer,
        text: `&${text}${field.path.startsWith("[") ? "" : "."}${shownName(field.path)}`,
        stride: (field.type?.bits ?? 0) / 8,
      };
    const start = type?.element
      ? { ...atom(text, 64, false), stride: type.element.bits / 8 }
      : { ...pointer, text: `&${text}`, stride: (type?.bits ?? 0) / 8 };
    return distance === 0
      ? start
      : { ...pointer, text: plus(asBytes(start), distance), binding: Binding.Sum, stride: 1 };
  }

  #partsOf(address: Node, isComputed = false): Parts {
    const [base, term] = (isComputed ? address : inline(address, "add"))?.operands ?? [];
    if (!base) return { base: address, offset: 0 };
    if (term.op === "constant" && BigInt.asIntN(32, term.value) === signed(term)) {
      const inner = this.#partsOf(base);
      return { ...inner, offset: inner.offset + Number(signed(term)) };
    }
    const isTurned =
      isPointer(term.variable?.type ?? term.type) &&
      !isIvar(term) &&
      !isPointer(base.variable?.type ?? base.type) &&
      base.op !== "address" &&
      base.op !== "frame";
    return isTurned || isIvar(base) ? { base: term, offset: 0, index: base } : { base, offset: 0, index: term };
  }

  /** The count of elements that a count of bytes stands for. */
  #unscaled(index: Node, size: number): Printed | undefined {
    if (size === 1) return this.value(index);
    const [count, amount] = index.operands;
    const isScaled =
      (inline(index, "shl") && isConstant(amount, BigInt(Math.ceil(Math.log2(size)))) && (size & (size - 1)) === 0) ||
      (inline(index, "mul") && isConstant(amount, BigInt(size)));
    return isScaled ? this.value(count) : undefined;
  }

  #byteSum({ base, offset, index }: Parts): Printed {
    const start = asBytes(this.value(base));
    const text = plus(index ? `${start} + ${wrapped(this.value(index), Binding.Product)}` : start, offset);
    return { text, binding: Binding.Sum, bits: 64, isSigned: false, stride: 1 };
  }

  #sum(node: Node): Printed | undefined {
    const parts = this.#partsOf(node, true);
    const { base, offset, index } = parts;
    const type = base.variable?.type ?? base.type;
    const path = index ? (isIvar(index) && offset === 0 ? index.text : undefined) : fieldIn(type, offset, 0)?.path;
    if (path !== undefined)
      return {
        text: `&${wrapped(this.value(base), Binding.Postfix)}->${shownName(path)}`,
        binding: Binding.Prefix,
        bits: 64,
        isSigned: false,
        stride: 0,
      };
    if (!isPointer(type) && base.op !== "address" && base.op !== "frame" && base.op !== "symbol") return undefined;
    const start = this.value(base);
    const { stride = 0 } = start;
    const element = index && stride > 0 ? this.#unscaled(index, stride) : undefined;
    if (stride === 0 || offset % stride !== 0 || (index && !element)) return this.#byteSum(parts);
    const text = wrapped(start, Binding.Sum) + (element ? ` + ${wrapped(element, Binding.Product)}` : "");
    return { ...start, text: plus(text, offset / stride), binding: Binding.Sum };
  }

  #difference(a: Node, b: Node): Printed | undefined {
    if (!isPointer(a.variable?.type ?? a.type)) return undefined;
    const [left, right] = [this.value(a), this.value(b)];
    const isCount = right.stride === undefined;
    const text = `${asBytes(left)} - ${isCount || right.stride === 1 ? wrapped(right, Binding.Product) : prefixed("(char *)", right)}`;
    return { text, binding: Binding.Sum, bits: 64, isSigned: !isCount, stride: isCount ? 1 : undefined };
  }

  /** A boolean is tested as it is. */
  #truth({ op, operands: [a, b] }: Node): Printed | undefined {
    const masked = inline(a, "and") && isConstant(a.operands[1], 1n) ? a.operands[0] : a;
    const tested = uncut(masked);
    if (!isBool(tested) || b.op !== "constant" || b.value > 1n) return undefined;
    const value = { ...this.value(tested), bits: 1 };
    return (op === "ne") === (b.value === 0n)
      ? value
      : { ...value, text: prefixed("!", value), binding: Binding.Prefix };
  }

  #result(node: Node): Printed {
    const [call] = node.operands;
    const printed = this.call(call);
    const place = Number(node.value);
    const results = call.site?.signature?.results ?? [];
    const member =
      results.find((slot) => slot.place === place)?.member ??
      (place % 32 === 0 ? undefined : `result${(place % 32) + 1}`);
    return member === undefined
      ? typed(printed.text, node.type, node.bits, printed.binding)
      : typed(`${wrapped(printed, Binding.Postfix)}.${shownName(member)}`, node.type, node.bits);
  }

  #helped({ helper, operands, bits, type }: Node): Printed {
    const { name, pieces } = helper as Helper;
    const texts = operands.map((operand) => this.value(operand).text);
    return typed(
      pieces ? pieces.map((piece, at) => piece + (texts[at] ?? "")).join("") : `${name}(${texts.join(", ")})`,
      type,
      bits,
    );
  }
}
