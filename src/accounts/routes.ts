import type { Exchange } from "../core/exchange.js";
import type { Answer } from "../site/answers.js";

export type Handler = (exchange: Exchange) => Promise<Answer>;

/** By path below the mount point. */
export type Routes = Readonly<Record<string, { readonly GET?: Handler; readonly POST?: Handler }>>;

/** The API or the pages: routes, and their way to tell of a Rejection. */
export interface Part {
  readonly routes: Routes;
  /** Throws again an error that is not the caller's to see. */
  readonly answerTo: (error: unknown, exchange: Exchange) => Answer;
}
