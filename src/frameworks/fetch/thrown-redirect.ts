import { isObject } from "../../support/fields.js";
import { percentEncode } from "../../support/text.js";

const NEXT_REDIRECT = /^NEXT_REDIRECT;\w+;(?<location>.*);(?<status>30\d);?$/s;

/** The response that `redirect()` asks for by throwing: Next.js's says it in a `digest`, SvelteKit's in two fields. */
export function thrownRedirect(thrown: unknown): Response | undefined {
  if (!isObject(thrown)) return undefined;
  // An HTTP client's error may have those two fields as well.
  const fields =
    "stack" in thrown || "digest" in thrown ? NEXT_REDIRECT.exec(String(thrown.digest))?.groups : thrown;
  const { location, status } = fields ?? {};
  if (typeof location !== "string" || !/^30\d$/.test(String(status))) return undefined;
  return new Response(null, {
    status: Number(status),
    headers: { Location: percentEncode(location, /[^!-~]+/g) },
  });
}
