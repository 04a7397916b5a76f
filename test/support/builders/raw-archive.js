/** An ar archive of these members, whose names are short. */
export const rawArchive = (members) =>
  Buffer.concat([
    Buffer.from("!<arch>\n"),
    ...Object.entries(members).flatMap(([name, data]) => [
      Buffer.from(`${name.padEnd(48)}${String(data.length).padEnd(10)}\`\n`),
      data,
      Buffer.alloc(data.length % 2, "\n"),
    ]),
  ]);
