// Facts about the debugger's prompt: each way to spell each command, as "COMMAND <= SPELLING".

export const prefixesOf = (word) => [...word].map((_, index) => word.slice(0, index + 1));

/** Each word may be cut short by itself, as in "i b". */
function abbreviationsOf([word, ...rest]) {
  const tails = rest.length > 0 ? abbreviationsOf(rest).map((tail) => ` ${tail}`) : [];
  return prefixesOf(word).flatMap((prefix) => [prefix, ...tails.map((tail) => prefix + tail)]);
}

export async function promptFacts({ findCommand }, recorded) {
  const commandFor = (spelling) => {
    try {
      const { command, operands } = findCommand(spelling);
      return operands === "" ? command : undefined;
    } catch (error) {
      if (error.code !== "INVALID_ARGUMENT") throw error;
    }
  };
  const { commands } = (await commandFor("help").run(undefined, "")).json;
  const candidates = commands.flatMap(({ name, aliases }) =>
    [name, ...aliases].flatMap((alias) => abbreviationsOf(alias.split(" "))).map((short) => `${name} <= ${short}`),
  );
  // A recorded name may live on as an alias.
  return [...candidates, ...recorded].filter((fact) => {
    const [meant, found] = fact.split(" <= ").map(commandFor);
    return meant !== undefined && meant === found;
  });
}
