import { parse } from "node:querystring";
import { expressPathsOf, queryStringOf } from "../../core/routing.js";
import type { Middleware } from "../../frameworks/node/request.js";
import { keepResponsePrivate, type Ruling, step } from "../shared/gate.js";
import { readRelativePath } from "../shared/paths.js";
import type { CompatResponse } from "../shared/types.js";
import { type Config, loadExport } from "./config.js";
import { mayBeForged } from "./cross-site.js";
import { type Query, queriesOn } from "./database.js";
import { isPermitted } from "./decision.js";
import { BadInput, bodyOf } from "./input.js";
import { ACTIONS, MANAGEMENT } from "./management.js";
import type { Tables } from "./table-types.js";
import { tablesOn } from "./tables.js";

export interface EndpointAcl {
  readonly acl: Middleware;
  readonly aclEndpoint: Middleware;
  readonly aclEndpointUtils: Tables;
}

function refusal(res: CompatResponse): Ruling {
  return () => res.sendStatus(401);
}

export function queriesFor(configOf: () => Config): Query {
  return queriesOn(() => loadExport(configOf().connectionFile, "connection"));
}

export function createEndpointAcl(configOf: () => Config): EndpointAcl {
  const query = queriesFor(configOf);
  const tables = tablesOn(query);

  const acl = step("acl", (req, res) => {
    const config = configOf();
    if (config.isExempt(readRelativePath(req))) return true;
    keepResponsePrivate(res);
    return isPermitted(config, query, req).then((permitted) => permitted || refusal(res));
  });

  const manage = step("aclEndpoint", async (req, res) => {
    const config = configOf();
    const { url = "/" } = req;
    const path = expressPathsOf(url)[0]?.toLowerCase().replace(/\/$/, "");
    const name = Object.keys(ACTIONS).find((known) => `${config.prefix}/${known}`.toLowerCase() === path);
    const method = req.method === "HEAD" ? "GET" : req.method;
    const action = name && ACTIONS[name]?.[method];
    if (!action) return true;
    keepResponsePrivate(res);
    // Whoever gets in here can give themselves anything. So no mounting order, exemption or wildcard opens it.
    const mayManage = (): Promise<boolean> => isPermitted(config, query, req, `${config.prefix}/${name}`);
    if (!(await mayManage())) return refusal(res);
    try {
      if (mayBeForged(req, res)) throw new BadInput("A change from another site must be sent as JSON", 403);
      const given = method === "GET" ? parse(queryStringOf(url)) : await bodyOf(req);
      // Again, or a caller could hold the body back until they have lost the role.
      if (method !== "GET" && !(await mayManage())) return refusal(res);
      const answer = await action(tables, given);
      return () => res.json(answer);
    } catch (error) {
      if (!(error instanceof BadInput)) throw error;
      // The rest of a body that is too large must drain, or the connection stalls.
      req.resume();
      return () => res.status(error.status).json({ msg: error.message });
    }
  });

  return { acl, aclEndpoint: Object.assign(manage, { [MANAGEMENT]: true }), aclEndpointUtils: tables };
}
