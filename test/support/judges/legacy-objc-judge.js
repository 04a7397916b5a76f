// Apple's otool's account of Objective-C 1 metadata, and ours in the same shape: a sorted line for each fact.
import { runTool } from "../tools.js";

export function judgeLegacy(path, arch) {
  const text = runTool("apple-otool", ["-ov", "-arch", arch, path]).split(/^Contents of/m)[0];
  const facts = new Set();
  const rowsOf = (part, pattern) => [...part.matchAll(pattern)].map((row) => row.slice(1));
  const valueOf = (part, key) => new RegExp(`^\\s+${key} (0x\\w+) ?(.*)`, "m").exec(part)?.slice(1) ?? [];
  const methods = (owner, sign, part = "") => {
    for (const [name, types, code] of rowsOf(
      part,
      /method_name \w+ (.*)\n\s+method_types \w+ (.*)\n\s+method_imp (\w+)/g,
    )) {
      facts.add(`${owner} ${sign}${name} ${types} ${Number(code)}`);
    }
  };
  for (const definition of text.split(/^\tdefs\[\d+\]/m).slice(1)) {
    const isCategory = /^\s+category name/m.test(definition);
    const [own, meta] = definition.split(isCategory ? /^\s+class methods/m : /^\tMeta Class/m);
    const owner = isCategory
      ? `${valueOf(own, "class name")[1]}(${valueOf(own, "category name")[1]})`
      : valueOf(own, "name")[1];
    const [superclass, size] = ["super_class", "instance_size"].map((key) => valueOf(own, key));
    facts.add(isCategory ? owner : `${owner} : ${Number(superclass[0]) ? superclass[1] : ""} ${Number(size[0])}`);
    for (const [name, type, offset] of rowsOf(
      own,
      /ivar_name \w+ (.*)\n\s+ivar_type \w+ (.*)\n\s+ivar_offset (\w+)/g,
    )) {
      facts.add(`${owner} ${name} ${type} ${Number(offset)}`);
    }
    methods(owner, "-", own);
    methods(owner, "+", meta);
    // The protocols that a protocol adopts are indented further.
    for (const [name] of isCategory ? [] : rowsOf(own, /^\t\t {4}protocol_name \w+ (.*)/gm))
      facts.add(`${owner} <${name}>`);
    for (const [name] of rowsOf(own, /^\s+name \w+ (.*)\n\s+types/gm)) facts.add(`required ${name}`);
  }
  return [...facts].sort();
}

export function ourLegacy({ classes, categories, protocols }) {
  const facts = new Set();
  const addRequired = (name) => {
    const { instanceMethods, classMethods, protocols: adopted } = protocols.find((protocol) => protocol.name === name);
    for (const method of [...instanceMethods, ...classMethods]) facts.add(`required ${method.name}`);
    adopted.forEach(addRequired);
  };
  for (const each of [...classes, ...categories]) {
    const owner = "className" in each ? `${each.className}(${each.name})` : each.name;
    facts.add("className" in each ? owner : `${owner} : ${each.superclass ?? ""} ${each.instanceSize}`);
    for (const { name, type, offset } of each.ivars ?? []) facts.add(`${owner} ${name} ${type} ${offset}`);
    for (const [sign, methods] of Object.entries({ "-": each.instanceMethods, "+": each.classMethods })) {
      for (const { name, types, address } of methods) facts.add(`${owner} ${sign}${name} ${types} ${address ?? 0}`);
    }
    for (const name of "className" in each ? [] : each.protocols) {
      facts.add(`${owner} <${name}>`);
      addRequired(name);
    }
  }
  return [...facts].sort();
}
