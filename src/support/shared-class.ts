/**
 * Makes `instanceof` true also for an instance from another copy of the package, such as the CommonJS build beside
 * the ES module. A subclass keeps the ordinary test, unless it is shared itself.
 */
export function shareClass(type: abstract new (...args: never[]) => object, name: string): void {
  const brand = Symbol.for(`cansec.${name}`);
  // The bundler renames a class that names itself, and Node prints that name for an uncaught error.
  Object.defineProperty(type, "name", { value: name });
  Object.defineProperty(type.prototype, brand, { value: true });
  Object.defineProperty(type, Symbol.hasInstance, {
    value(this: unknown, value: unknown): boolean {
      if (this !== type) return Function.prototype[Symbol.hasInstance].call(this, value);
      return typeof value === "object" && value !== null && brand in value;
    },
  });
}
