import express from "express";
import express4 from "express4";
import { fastifyFramework } from "../support/fastify.js";
import { koaFramework } from "../support/koa.js";
import { expressFramework } from "../support/server.js";
import { honoFramework } from "../support/web.js";
import { accountsConformance } from "./frameworks.js";

accountsConformance(expressFramework("express5", express));
accountsConformance(expressFramework("express4", express4));
accountsConformance(koaFramework);
accountsConformance(fastifyFramework);
accountsConformance(honoFramework);
