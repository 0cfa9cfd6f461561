export enum Scale {
  Double = 2,
}
