import { ipaddr } from "../support/packages.cjs";
import type { AccessRequest } from "./exchange.js";

type Address = ReturnType<ReturnType<typeof ipaddr>["process"]>;

const PRIVATE_RANGES = new Set(["loopback", "private", "uniqueLocal", "linkLocal", "carrierGradeNat"]);
const MOST_HOPS = 8;

/** Some proxies add the port. */
function parse(text: string): Address | undefined {
  const bare = /^\[(.*)\](?::\d+)?$/.exec(text)?.[1] ?? text.replace(/^([\d.]+):\d+$/, "$1");
  return ipaddr().isValid(bare) ? ipaddr().process(bare) : undefined;
}

/** One customer has a whole IPv6 /64. */
export function networkOf(address = ""): string {
  return parse(address)?.toByteArray().slice(0, 8).join(".") ?? address;
}

function isPublic(text: string): boolean {
  const address = parse(text);
  return address !== undefined && !PRIVATE_RANGES.has(address.range());
}

/**
 * The network to charge under a limit that spans all users, or `undefined` where clients cannot be told apart.
 * A private address may be a proxy's, and to charge that would lock everyone out. So `X-Forwarded-For` counts there,
 * trusted or not. A client may have forged it, so a limit that protects one user must never go by this.
 */
export function clientNetworkOf(request: Pick<AccessRequest, "address" | "header">): string | undefined {
  const { address = "" } = request;
  if (isPublic(address)) return networkOf(address);
  // Proxies add to its end. No other header counts, since one that the proxy does not write is wholly the client's.
  const hops = request.header("x-forwarded-for")?.split(",").slice(-MOST_HOPS) ?? [];
  const client = hops.map((hop) => hop.trim()).findLast(isPublic);
  return client && networkOf(client);
}
