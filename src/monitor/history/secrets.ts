export const HIDDEN = "••••••";

const SECRET_NAME =
  /secret|pass(?:w|ph|$|[^a-z])|pwd|token|credential|auth|cookie|signature|(?:key|sig|dsn)s?(?:$|[^a-z])/i;
/** Matches up to the last @ of the authority, since a password may contain an @. */
const URL_PASSWORD = /(:\/\/[^\s/:]*:)[^\s/]*@/g;
/**
 * The `name=` of an assignment in a query string, connection string or flag. The value is not consumed, since it may
 * contain another assignment.
 */
const ASSIGNMENT = /(?<![\w.-])[\w.-]{1,100}=/g;
const VALUE = /"[^"]*"|'[^']*'|[^\s&;]+/y;

export const isSecretName = (name: string): boolean => SECRET_NAME.test(name);

/** Redacts the passwords of URLs, and the value of any `name=value` whose name suggests a secret. */
export function withoutSecrets(text: string): string {
  const plain = text.replace(URL_PASSWORD, `$1${HIDDEN}@`);
  let shown = "";
  let done = 0;
  for (const { 0: name, index } of plain.matchAll(ASSIGNMENT)) {
    if (index < done || !isSecretName(name)) continue;
    VALUE.lastIndex = index + name.length;
    if (!VALUE.test(plain)) continue;
    shown += plain.slice(done, index) + name + HIDDEN;
    done = VALUE.lastIndex;
  }
  return shown + plain.slice(done);
}

/** Hides `--password VALUE` and `--password=VALUE` too, whatever the value holds. */
export function argumentsWithoutSecrets(args: readonly string[]): string[] {
  return args.map((argument, index) => {
    const flag = /^-[^=]*$/.exec(args[index - 1] ?? "")?.[0];
    if (flag !== undefined && isSecretName(flag) && !argument.startsWith("--")) return HIDDEN;
    const names = /^(?:[\w.-]+=){1,2}/.exec(argument)?.[0].split(/(?<==)/) ?? [];
    const secretAt = names.findIndex(isSecretName);
    return secretAt < 0 ? withoutSecrets(argument) : names.slice(0, secretAt + 1).join("") + HIDDEN;
  });
}
