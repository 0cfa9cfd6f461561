export const double = (n: number): number => n * 2;
export const triple = (n: number): number => n * 3;
