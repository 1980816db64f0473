export { type HashOptions, hashPassword, verifyPassword } from "./authentication/password-hashes.js";
export { type PasswordValidatorOptions, passwordValidator } from "./authentication/password-validator.js";
