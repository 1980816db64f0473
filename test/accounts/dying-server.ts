import express from "express";
import { accounts } from "../../src/accounts/index.js";
import { openDirectory } from "../../src/directory.js";
import { init } from "../../src/index.js";
import { fileTable } from "./file-table.js";

// It is killed as soon as the app's table has taken a change, and so before the directory hears of that.
const { DIRECTORY, PREFIX, TABLE, KEY } = process.env;
const { users, validate } = fileTable(TABLE, () => void process.kill(process.pid, "SIGKILL"));
const directory = await openDirectory(DIRECTORY, { prefix: PREFIX });
const cansec = init({ sessionKey: KEY, directory, validate });
const options = { baseUrl: "https://app.example/account", send() {}, users, register: { roles: "staff" } };
const server = express()
  .use("/account", accounts(cansec, options))
  .listen(0, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}`));
