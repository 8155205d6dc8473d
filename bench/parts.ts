import { Argument, Command } from "commander";

/** Runs the parts that the command line names, or else all of them. */
export async function runParts(script: string, parts: Readonly<Record<string, () => Promise<void>>>): Promise<void> {
  const { args } = new Command(`npx tsx bench/${script}`)
    .addArgument(new Argument("[parts...]", "default: all").choices(Object.keys(parts)))
    .parse();
  for (const [name, run] of Object.entries(parts)) if (args.length === 0 || args.includes(name)) await run();
}
