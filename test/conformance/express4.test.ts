import express from "express4";
import { expressFramework } from "../support/server.js";
import { expressMounts } from "./express-mounts.js";
import { conformance } from "./suite.js";

const framework = expressFramework("express4", express);

conformance(framework);
expressMounts(framework);
