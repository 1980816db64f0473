import createAcl = require("cansec/compat/a-seal");
import AccessManager = require("cansec/compat/access-manager");
import Acl = require("cansec/compat/acl");
import endpoints = require("cansec/compat/express-endpoint-acl");
import ConnectRoles = require("cansec/compat/connect-roles");
import acl = require("cansec/compat/express-acl");
import restbac = require("cansec/compat/rest-bac");
import createRoz = require("cansec/compat/roz");
import express = require("express4");

const app = express();
const roles = new ConnectRoles();
const roz = createRoz();

roles.use((req: express.Request) => req.param("id") === "1");
restbac(app, { "/a": { get: ["user"] } });
app.use(acl.authorize, createAcl().middleware(), roles.can("edit"), roz(roz.grant(roz.anyone)));

const list = new Acl(new Acl.memoryBackend());
app.use(list.middleware(), endpoints.acl).use(list.middleware.errorHandler());
new AccessManager({ expressApp: app, acl: "acl.json" });
