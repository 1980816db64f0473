import type { CompatRequest, CompatResponse, OrAnnotated } from "./types.js";

declare global {
  namespace Express {
    interface Request {
      /** Set by the connect-roles middleware. */
      userCan(action: string): boolean;
      userIs(action: string): boolean;
    }
  }
}

/** Answers a refused request. It gets no `next`, so that it cannot let one through. */
export type FailureHandler = OrAnnotated<
  (req: CompatRequest, res: CompatResponse, action: string) => unknown
>;
