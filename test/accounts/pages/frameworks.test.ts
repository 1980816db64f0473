import express from "express";
import express4 from "express4";
import { fastifyFramework } from "../../support/fastify.js";
import { koaFramework } from "../../support/koa.js";
import { expressFramework } from "../../support/server.js";
import { fetchFramework, honoFramework } from "../../support/web.js";
import { pagesConformance } from "./conformance.js";

pagesConformance(expressFramework("express5", express));
pagesConformance(expressFramework("express4", express4));
pagesConformance(koaFramework);
pagesConformance(fastifyFramework);
pagesConformance(honoFramework);
pagesConformance(fetchFramework);
