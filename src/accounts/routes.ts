import type { Exchange } from "../core/exchange.js";
import type { Answer } from "../site/answers.js";

export type Handler = (exchange: Exchange) => Promise<Answer>;

/** By path below the mount point. */
export type Routes = Readonly<Record<string, { readonly GET?: Handler; readonly POST?: Handler }>>;
