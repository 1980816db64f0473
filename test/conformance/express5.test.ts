import express from "express";
import { expressFramework } from "../support/server.js";
import { STATES } from "../support/states.js";
import { expressMounts } from "./express-mounts.js";
import { conformance } from "./suite.js";

const framework = expressFramework("express5", express);

conformance(framework, STATES);
expressMounts(framework);
