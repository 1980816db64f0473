import type { Grid, GridRoute } from "../../inspection/access/grid.js";
import { remember } from "../../support/remember.js";
import { type ExitCode, FINDING, FINE } from "../failure.js";
import { code, table } from "../markdown.js";
import { columns, counted, paint, print, printJson, type ReportOptions, safe } from "../output.js";
import { type LoadOptions, loadGrid } from "../routes/load.js";

const COLOURS = { yes: "green", no: "dim", depends: "yellow", UNGUARDED: "red" } as const;

/** The cells of each route, and the notes that their numbers point to. */
function cellsOf({ routes }: Grid): { cells: string[][]; notes: string[] } {
  const numbers = new Map<string, number>();
  const cells = routes.map((route) =>
    route.access.map(({ access, on = [] }) =>
      [access, on.map((note) => remember(numbers, note, () => numbers.size + 1)).join(",")].join(" ").trim(),
    ),
  );
  return { cells, notes: [...numbers.keys()] };
}

const doubtsOf = ({ doubts }: GridRoute): string => (doubts.length > 0 ? ` (${doubts.join("; ")})` : "");

function textOf(grid: Grid): string[] {
  const { cells, notes } = cellsOf(grid);
  const rows = grid.routes.map((route, at) => [
    route.method,
    route.path,
    ...(cells[at] ?? []),
    [...(route.guarded ? [] : ["UNGUARDED"]), ...route.guards].join(", ") + doubtsOf(route),
  ]);
  const colour = (cell: string, row: number, column: number): string => {
    const style = Object.entries(COLOURS).find(([word]) => cell.startsWith(word))?.[1];
    return row === 0 ? paint("bold", cell) : style && column > 1 ? paint(style, cell) : cell;
  };
  return [
    ...columns([["METHOD", "PATH", ...grid.callers, "GUARDS"], ...rows], colour),
    ...(notes.length > 0
      ? ["", "Depends on:", ...notes.map((note, at) => `  ${at + 1}. ${safe(note)}`)]
      : []),
  ];
}

function markdownOf(grid: Grid): string[] {
  const { cells, notes } = cellsOf(grid);
  const rows = grid.routes.map((route, at) => [
    code(`${route.method} ${route.path}`),
    [...(route.guarded ? [] : ["**unguarded**"]), ...route.guards.map(code)].join(", ") + doubtsOf(route),
    ...(cells[at] ?? []),
  ]);
  return [
    ...table(["Route", "Guards", ...grid.callers.map(code)], rows),
    ...(notes.length > 0
      ? ["", "Depends on:", "", ...notes.map((note, at) => `${at + 1}. ${code(note)}`)]
      : []),
  ];
}

const warningsOf = ({ routes, misspellings }: Grid): string[] => [
  ...misspellings,
  ...routes.flatMap(({ method, path, warnings }) =>
    warnings.map((warning) => `${method} ${path}: ${warning}`),
  ),
];

export async function routes(
  app: string,
  options: LoadOptions & ReportOptions & { strict?: boolean },
): Promise<ExitCode> {
  const grid = await loadGrid(app, options);
  const unguarded = grid.routes.filter(({ guarded }) => !guarded).length;
  const warnings = warningsOf(grid);
  const ok = !grid.stoppedEarly && !(options.strict && unguarded + warnings.length > 0);
  const { length } = grid.misspellings;
  const doubted = length > 0 ? `, ${counted(length, "name")} in doubt` : "";
  if (options.json) printJson({ ok, unguarded, ...grid });
  else {
    print([
      ...(options.markdown ? markdownOf : textOf)(grid),
      ...(warnings.length > 0 ? ["", "Warnings:"] : []),
      ...warnings.map((line) => (options.markdown ? `- ${code(line)}` : `  ${safe(line)}`)),
      "",
      `${counted(grid.routes.length, "route")}, ${unguarded} unguarded${doubted}.`,
      ...(grid.stoppedEarly
        ? [
            "The app stopped while it loaded, as assertGuarded() makes it do. Routes that it adds later are missing.",
          ]
        : []),
    ]);
  }
  return ok ? FINE : FINDING;
}
