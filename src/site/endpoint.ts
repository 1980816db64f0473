import type { Exchange } from "../core/exchange.js";
import { type Fields, ownField } from "../support/fields.js";
import { badRequest } from "./answers.js";
import { refuseOtherInput, refuseUnknown } from "./input.js";

/** Checks the type of one field of a body, and throws a Rejection for another. */
export type InputField<Value = unknown> = (value: unknown, name: string) => Value;

export type Input = Readonly<Record<string, InputField>>;

/** What a handler is given, and so what a client sends. */
export type ValuesOf<Declared extends Input> = { [Name in keyof Declared]: ReturnType<Declared[Name]> };

/** One operation, declared once for the JSON API and the pages' forms. Its output is what `run` gives. */
export interface Endpoint<Context, Caller, Declared extends Input = Input, Output = unknown> {
  readonly method: "GET" | "POST";
  readonly path: string;
  /** Who may call it, in the words of its site. */
  readonly access: string;
  readonly input: Declared;
  /** When a field that `input` lacks is refused. By default it is ignored. */
  readonly refusesOtherInput?: "before" | "after";
  /** 200 by default. */
  readonly status?: number;
  run(context: Context, caller: Caller, input: ValuesOf<Declared>): Promise<Output>;
}

export const textField: InputField<string> = (value, name) => {
  if (typeof value !== "string") throw badRequest(`"${name}" must be a string.`);
  return value;
};

export const flagField: InputField<boolean> = (value, name) => {
  if (typeof value !== "boolean") throw badRequest(`"${name}" must be true or false.`);
  return value;
};

export const optional =
  <Value>(field: InputField<Value>): InputField<Value | undefined> =>
  (value, name) =>
    value === undefined || value === null ? undefined : field(value, name);

export const optionalTextField = optional(textField);

/** For a caller whom the site has admitted. */
export async function runEndpoint<Context, Caller, Declared extends Input, Output>(
  { input, refusesOtherInput, run }: Endpoint<Context, Caller, Declared, Output>,
  context: Context,
  caller: Caller,
  exchange: Exchange,
  body: Fields,
): Promise<Output> {
  if (refusesOtherInput === "before") refuseOtherInput(exchange, body, Object.keys(input));
  const values = Object.entries(input).map(([name, field]) => [name, field(ownField(body, name), name)]);
  const output = await run(context, caller, Object.fromEntries(values));
  if (refusesOtherInput === "after") refuseUnknown("body", Object.keys(body), Object.keys(input));
  return output;
}
