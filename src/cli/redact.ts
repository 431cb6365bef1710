/** Hides the password of any connection string in a message, in URL or in keyword form. */
export function redact(text: string): string {
  return text.replace(/(:\/\/[^\s:/"]*:)[^\s"]*@/g, "$1***@").replace(/(password=)(?:'[^']*'|[^\s&'"\\]+)/gi, "$1***");
}
