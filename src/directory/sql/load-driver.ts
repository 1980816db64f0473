import { badOption, messageOf } from "../../core/errors.js";

/** Drivers are optional peers, so each is loaded only when a URL asks for it. */
export async function loadDriver<Driver>(name: string, load: () => Promise<Driver>): Promise<Driver> {
  try {
    return await load();
  } catch (error) {
    const [firstLine] = messageOf(error).split("\n");
    throw badOption(`this database needs the package "${name}". Run: npm install ${name} (${firstLine})`, {
      cause: error,
    });
  }
}
