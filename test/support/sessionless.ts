import { beforeEach } from "vitest";

let skip: ((note: string) => void) | undefined;

/** For a framework that has no session middleware: a test is skipped at the point where it first relies on a session's cookie. */
export function withoutSessions() {
  beforeEach((test) => {
    skip = test.skip;
    return () => {
      skip = undefined;
    };
  });
}

export const needSession = () => skip?.("it needs session middleware");
