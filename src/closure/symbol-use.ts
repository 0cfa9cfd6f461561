// Listing an object's symbols takes about as long as encoding it, so each record is searched for them only on a thread
// whose job is known to use one.
let isUsed = false;

export function noteSymbolUse(): void {
  isUsed = true;
}

export const usesSymbols = (): boolean => isUsed;
