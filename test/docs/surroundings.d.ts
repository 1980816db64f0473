// What the samples in the docs take for granted. Ours have their real types; the app's own have none.

declare const init: typeof import("cansec").init;
declare const cansec: import("cansec").Cansec<Loose>;
declare const rules: import("cansec").Authorizer<Loose>;
declare const directory: import("cansec/directory").Directory;
declare const openDirectory: typeof import("cansec/directory").openDirectory;
declare const redisState: typeof import("cansec/redis").redisState;
declare const admin: typeof import("cansec/admin").admin;
declare const express: typeof import("express");
declare const app: import("express").Express;
declare const server: import("restify").Server;
declare const handler: import("express").RequestHandler;
declare const Koa: typeof import("koa");
declare const Router: typeof import("@koa/router").default;
declare const Fastify: typeof import("fastify").fastify;
declare const sessionKey: string;

type Loose = ReturnType<typeof JSON.parse>;
declare const aclEndpointUtils: Loose;
declare const client: Loose;
declare const findPost: Loose;
declare const findSlip: Loose;
declare const isAuthor: Loose;
declare const listNotes: Loose;
declare const matches: Loose;
declare const newKey: Loose;
declare const oldKey: Loose;
declare const privateKey: Loose;
declare const publicKey: Loose;
declare const removeNote: Loose;
declare const saveInn: Loose;
declare const savePassword: Loose;
declare const savePerson: Loose;
declare const user: Loose;
declare const users: Loose;
declare const validate: Loose;
