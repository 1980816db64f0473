import type { Middleware } from "../../frameworks/node/request.js";
import { type Config, findRoot, readConfig } from "./config.js";
import { createEndpointAcl } from "./middleware.js";
import type { Tables } from "./table-types.js";

export type { Permission, Role, RolePermission, UserRole } from "./table-types.js";

// The app makes no call at start-up, so a mistake in the file can only surface here. With no file, each request fails.
let config: Config | undefined = findRoot() === undefined ? undefined : readConfig();

const endpointAcl = createEndpointAcl(() => {
  config ??= readConfig();
  return config;
});

/**
 * Answers 401 unless one of the user's roles has the request's endpoint and method. It reads `config/acl.json`.
 * @example app.use(setUsername, acl, routes);
 */
export const acl: Middleware = endpointAcl.acl;

/**
 * The routes that manage roles and permissions. They check the caller themselves.
 * @example app.use("/", aclEndpoint);
 */
export const aclEndpoint: Middleware = endpointAcl.aclEndpoint;

/**
 * What those routes do, as functions.
 * @example const roleId = await aclEndpointUtils.saveRole({ name: "Admin" });
 */
export const aclEndpointUtils: Tables = endpointAcl.aclEndpointUtils;

export { endpointAcl as default, endpointAcl as "module.exports" };
