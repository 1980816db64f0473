import { rulesOf } from "../../inspection/rules/rules.js";
import type { Problem } from "../../policy/source/document.js";
import type { Reading } from "../../policy/source/source.js";
import { resourceRulesOf } from "../../resources/resource.js";
import { resourceWarnings } from "../check/resource-warnings.js";
import { warningsAbout } from "../check/warnings.js";
import { type ExitCode, FINDING, FINE } from "../failure.js";
import { readDocument } from "../files.js";
import { type Finding, findingLines, toFindings } from "../findings.js";
import { counted, print, printJson, type ReportOptions, safe } from "../output.js";
import { compile, type RuleFileOptions, readSettings, type Settings } from "../rule-file.js";

interface FileReport {
  readonly file: string;
  readonly rules: number;
  readonly errors: Finding[];
  readonly warnings: Finding[];
}

export function checkFile(reading: Reading, settings: Settings): FileReport {
  const { policy, problems, warnings = [] } = compile(reading, settings);
  const onRoutes =
    policy && reading.root
      ? warningsAbout(policy, reading.root, problems.length === 0, settings.fields.id)
      : [];
  const found = [...onRoutes, ...(policy ? resourceWarnings(policy, reading.file) : [])];
  // Loading finds some of the unknown roles too.
  const roleIn = ({ message }: Problem): string | undefined => /^Unknown role "(.*?)"/.exec(message)?.[1];
  const named = new Set(found.flatMap((warning) => roleIn(warning) ?? []));
  const atLoad = warnings.filter((warning) => !named.has(roleIn(warning) ?? ""));
  return {
    file: reading.file,
    rules: policy ? rulesOf(policy).length + resourceRulesOf(policy.access, reading.file).length : 0,
    errors: toFindings(reading, problems),
    warnings: toFindings(reading, [...atLoad, ...found]),
  };
}

function linesOf({ file, rules, errors, warnings }: FileReport): string[] {
  const counts = [counted(errors.length, "error"), counted(warnings.length, "warning")];
  return [
    ...errors.flatMap((error) => findingLines(error, "error")),
    ...warnings.flatMap((warning) => findingLines(warning, "warning")),
    `${safe(file)}: ${[...(errors.length > 0 ? [] : [counted(rules, "rule")]), ...counts].join(", ")}`,
  ];
}

export async function check(
  names: readonly string[],
  options: RuleFileOptions & ReportOptions & { strict?: boolean },
): Promise<ExitCode> {
  const settings = await readSettings(options);
  const files: FileReport[] = [];
  for (const name of names) files.push(checkFile(await readDocument(name), settings));
  const [errors, warnings] = [files.flatMap((file) => file.errors), files.flatMap((file) => file.warnings)];
  const ok = errors.length === 0 && !(options.strict && warnings.length > 0);
  if (options.json)
    printJson({ ok, files: files.map(({ file, rules }) => ({ file, rules })), errors, warnings });
  else print(files.flatMap(linesOf));
  return ok ? FINE : FINDING;
}
