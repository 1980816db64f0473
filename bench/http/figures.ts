export const percentile = (values: readonly number[], share: number): number =>
  values.toSorted((a, b) => a - b)[Math.floor(values.length * share)] ?? Number.NaN;

export const median = (values: readonly number[]): number => percentile(values, 0.5);

const cell = (value: string | number): string =>
  typeof value === "string" ? value : Number(value.toPrecision(3)).toLocaleString("en");

export function printTable(head: readonly string[], rows: readonly (readonly (string | number)[])[]): void {
  const lines = [head, head.map((_, at) => (at === 0 ? "---" : "--:")), ...rows];
  console.log(`\n${lines.map((line) => `| ${line.map(cell).join(" | ")} |`).join("\n")}`);
}
