import { type Change, type Changes, changesBetween } from "../diff/changes.js";
import { resourceChanges } from "../diff/resource-changes.js";
import { type ExitCode, FINDING, FINE } from "../failure.js";
import { code, table } from "../markdown.js";
import { counted, paint, print, printJson, type ReportOptions, safe } from "../output.js";
import { openRules, type RuleFileOptions, readSettings } from "../rule-file.js";
import { requestText, where } from "../wording.js";

const SECTIONS = [
  { key: "gains", title: "Gains", mark: "+", colour: "red" },
  { key: "unjudged", title: "Cannot be judged, so counted as gains", mark: "?", colour: "yellow" },
  { key: "losses", title: "Losses", mark: "-", colour: "cyan" },
] as const;

const isEveryone = ({ who }: Change): boolean => who.includes("anonymous") && who.includes("authenticated");
const targetOf = ({ methods, except, path }: Change): string =>
  `${methods.join(",")} ${path}${except ? `, except ${except.join(",")}` : ""}`;

/** The rule in each file, or once where it is the same. */
const rulesOf = (change: Change): [string, string][] =>
  (change.old?.rule === change.new?.rule ? (["new"] as const) : (["old", "new"] as const)).flatMap(
    (side): [string, string][] => {
      const record = change[side];
      return record
        ? [[change.old?.rule === change.new?.rule ? "rule" : side, `${where(record)}  ${record.rule}`]]
        : [];
    },
  );

function summaryOf({ gains, unjudged, losses }: Changes): string {
  if (gains.length + unjudged.length + losses.length === 0) return "No change in access.";
  const doubts = unjudged.length > 0 ? [`${counted(unjudged.length, "change")} that cannot be judged`] : [];
  return `${[counted(gains.length, "gain"), ...doubts, counted(losses.length, "loss", "losses")].join(", ")}.`;
}

function textOf(changes: Changes): string[] {
  return SECTIONS.filter(({ key }) => changes[key].length > 0).flatMap(({ key, title, mark, colour }) => [
    paint("bold", title),
    ...changes[key].flatMap((change) => {
      const { who, why, example } = change;
      const tried = example
        ? [["e.g.", `${requestText(example.request)}  ${example.old} -> ${example.new}`]]
        : [];
      return [
        `${paint(colour, safe(`${mark} ${isEveryone(change) ? "everyone" : who.join(", ")}: ${targetOf(change)}`))}  (${why})`,
        ...[...rulesOf(change), ...tried].map(
          ([label = "", text = ""]) => `    ${label.padEnd(4)}  ${safe(text)}`,
        ),
      ];
    }),
    "",
  ]);
}

function markdownOf(changes: Changes): string[] {
  return SECTIONS.filter(({ key }) => changes[key].length > 0).flatMap(({ key, title }) => [
    `### ${title}`,
    "",
    ...table(
      ["Who", "Requests", "Why", "Example"],
      changes[key].map((change) => {
        const { who, why, example } = change;
        return [
          isEveryone(change) ? "everyone" : who.map(code).join(", "),
          code(targetOf(change)),
          [why, ...rulesOf(change).map(([label, text]) => `${label}: ${code(text)}`)].join("<br>"),
          example ? `${code(requestText(example.request))}<br>${example.old} → ${example.new}` : "",
        ];
      }),
    ),
    "",
  ]);
}

export async function diff(
  old: string,
  next: string,
  options: RuleFileOptions & ReportOptions,
): Promise<ExitCode> {
  const settings = await readSettings(options);
  const [before, after] = [await openRules(old, settings), await openRules(next, settings)];
  const changes = await changesBetween(before, after, settings);
  const onResources = resourceChanges(before, after);
  for (const { key } of SECTIONS) changes[key] = [...changes[key], ...onResources[key]];
  const ok = changes.gains.length + changes.unjudged.length === 0;
  if (options.json) printJson({ ok, ...changes });
  else print([...(options.markdown ? markdownOf : textOf)(changes), summaryOf(changes)]);
  return ok ? FINE : FINDING;
}
