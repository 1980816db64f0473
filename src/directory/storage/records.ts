import type { RowOf, Table } from "../schema/table.js";
import { TABLES } from "../schema/tables.js";

export type Kind = keyof typeof TABLES;
export type Records = { [K in Kind]: RowOf<(typeof TABLES)[K]["fields"]> };
export type Field<K extends Kind> = keyof Records[K] & string;

export const LAYOUTS = TABLES as { readonly [K in Kind]: { readonly key: readonly Field<K>[] } };

/** For what is done alike to every kind. */
export const ALL_TABLES = Object.entries(TABLES) as unknown as readonly (readonly [Kind, Table])[];

export const tablesAddedIn = (version: number): typeof ALL_TABLES =>
  ALL_TABLES.filter(([, { since }]) => since === version);
