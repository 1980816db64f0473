import { type Kysely, type KyselyPlugin, OperationNodeTransformer, TableNode } from "kysely";

/** pg gives a `bigint` as a string. */
type BigNumber = number | string;

export interface Tables {
  /** One row. Every change locks it first, so changes have one order on all servers. */
  state: { id: number; schema_version: number; revision: BigNumber; stamp: string };
  grants: { role: string; resource: string; action: string };
  inclusions: { role: string; included: string };
  assignments: { user_id: string; role: string };
  accounts: { user_id: string; password_hash: string; version: string; disabled: number };
  routes: { path: string; method: string; gone: number };
  /** Also how servers learn what has changed. An entry's `id` and `stamp` are the state's after it. */
  audit: {
    id: BigNumber;
    stamp: string;
    at: BigNumber;
    actor: string | null;
    action: string;
    user_id: string | null;
    role: string | null;
    details: string;
  };
}

export type Sql = Kysely<Tables>;

class Prefixer extends OperationNodeTransformer {
  constructor(private readonly prefix: string) {
    super();
  }

  protected override transformTable({ table }: TableNode): TableNode {
    return TableNode.create(this.prefix + table.identifier.name);
  }
}

/** Kysely runs a plugin over a nested query twice unless it is built with the callback's expression builder. */
export function withPrefix(prefix: string): KyselyPlugin {
  const prefixer = new Prefixer(prefix);
  return {
    transformQuery: ({ node }) => prefixer.transformNode(node),
    transformResult: async ({ result }) => result,
  };
}
