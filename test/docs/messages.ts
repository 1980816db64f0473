import { readdirSync } from "node:fs";
import { type AnyNode, parse } from "acorn";
import { build } from "esbuild";

/** Stands for a variable part, in a message and on the page. */
export const GAP = "…";

/** The functions and classes that take a message. */
const TAKERS = new RegExp(
  `^(${[
    "bad(Option|Callback|Name|Import|Request)|directoryError|CansecError|Unavailable|AllowanceSpent",
    "warn|warnOnce|printWarning|refuses|doubt|Problem|TextFault|Failure|InvalidToken|Rejection|BadInput",
    "inexact|Inexpressible|FormulaTooLarge|malformed|lacking|refuse|fail|fault|immediate|errorWithStatus|(Type|Range)?Error",
  ].join("|")})$`,
);
/** The variables and tables that hold messages on their way to one of those. esbuild may add a digit to a name. */
const HOLDERS =
  /^(message|warning|problem|invalid|throws|late|UNREADABLE_SEED|NO_PLUGIN|CLIENTS_PARAM|EXPLANATIONS|MENDS|REJECTIONS|\w*FAULTS)\d*$/;
/** Functions that share a taker's name, but take only a phrase. */
const NAMESAKES = /^(src\/compat\/.* fault|src\/inspection\/.* lacking)$/;

export interface Text {
  readonly file: string;
  readonly words: string;
  readonly isMessage: boolean;
}

function wordsOf(node: AnyNode): string | undefined {
  if (node.type === "Literal") return typeof node.value === "string" ? node.value : undefined;
  if (node.type === "TemplateLiteral") return node.quasis.map(({ value }) => value.cooked).join(GAP);
  return undefined;
}

function takesMessage(node: AnyNode, file: string): boolean {
  if (node.type === "VariableDeclarator") return node.id.type === "Identifier" && HOLDERS.test(node.id.name);
  if (node.type !== "CallExpression" && node.type !== "NewExpression") return false;
  const name = node.callee.type === "MemberExpression" ? node.callee.property : node.callee;
  return name.type === "Identifier" && TAKERS.test(name.name) && !NAMESAKES.test(`${file} ${name.name}`);
}

function* textsIn(node: AnyNode, file: string, isInTaker: boolean): Generator<Text> {
  const words = wordsOf(node)?.replace(/^cansec: /, "");
  // Fewer than three words are a topic, a code or a part of another message.
  const isSentence = (words?.match(/(?<!\S)[A-Za-z]\S*/g)?.length ?? 0) >= 3;
  if (words) yield { file, words, isMessage: isInTaker && isSentence };
  const isBelowTaker = words === undefined && (isInTaker || takesMessage(node, file));
  const tail = node.type === "BinaryExpression" ? node.right : undefined;
  for (const child of Object.values(node).flat()) {
    if (typeof child?.type === "string") yield* textsIn(child, file, isBelowTaker && child !== tail);
  }
}

/** Every string in the source. */
export async function readTexts(): Promise<Text[]> {
  const entryPoints = readdirSync("src", { recursive: true, encoding: "utf8" })
    .map((file) => `src/${file.replaceAll("\\", "/")}`)
    .filter((file) => /(?<!\.d)\.ts$/.test(file));
  const { outputFiles } = await build({ entryPoints, outdir: "src", write: false, logLevel: "silent" });
  return outputFiles.flatMap(({ path, text }) => {
    const file = path
      .slice(process.cwd().length + 1)
      .replaceAll("\\", "/")
      .replace(/js$/, "ts");
    const program = parse(text, { ecmaVersion: "latest", sourceType: "module" });
    return [...textsIn(program, file, false)];
  });
}
