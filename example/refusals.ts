import type { Refusal } from "cansec";
import type { Request, Response } from "express";

const PAGE_FOR: Partial<Record<Refusal["reason"], string>> = {
  unauthenticated: "/account/login",
  "recent-login-required": "/account/login",
  "second-factor-required": "/account/totp",
};

/** Sends a browser to the page that helps, from which it comes back. Other clients get the refusal as text. */
export function toLoginPage({ status, reason, message }: Refusal, req: Request, res: Response): void {
  const page = PAGE_FOR[reason];
  if (page && req.method === "GET" && req.get("Accept")?.includes("text/html"))
    res.redirect(303, `${page}?return=${encodeURIComponent(req.originalUrl)}`);
  else res.status(status).type("text").send(message);
}
