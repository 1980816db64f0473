// Run beside an installed cansec, with no framework: a login and a rule, by require and by import.
const assert = require("node:assert/strict");
const { once } = require("node:events");
const { createServer } = require("node:http");

async function check(how, { init }, { hashPassword, passwordValidator }) {
  const account = { id: 1, passwordHash: await hashPassword("pw", { cost: 4 }) };
  const cansec = init({ validate: passwordValidator({ findUser: () => account }) });
  const rules = cansec.authorizer({ routes: [["GET", "/:id", true, "user.id == req.params.id"]] });
  const server = createServer((req, res) =>
    cansec.validate(req, res, () => rules(req, res, () => res.end())),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  const status = async (path, password) => {
    const headers = { Authorization: `Basic ${btoa(`ann:${password}`)}`, Connection: "close" };
    return (await fetch(`http://127.0.0.1:${server.address().port}${path}`, { headers })).status;
  };
  assert.deepEqual(
    [await status("/1", "pw"), await status("/2", "pw"), await status("/1", "no")],
    [200, 403, 401],
  );
  server.close();
  console.log(`works by ${how}`);
}

(async () => {
  await check("require", require("cansec"), require("cansec/passwords"));
  await check("import", await import("cansec"), await import("cansec/passwords"));
})();
