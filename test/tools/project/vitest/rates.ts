export const rateOf = (): number => 1;
