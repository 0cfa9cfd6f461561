// Made by the bzip2, xz and zstd commands, which tests cannot count on.
export const SMALL_TEXT = "première ligne\nand a second, long enough to fill a stripe\n";
export const LARGE_TEXT = "0123456789abcde\n".repeat(20_000);

export const SAMPLES = {
  bzip2: {
    small:
      "QlpoMTFBWSZTWX2FGnwAABhRlAAQQAQv594AAEAIACAAVFGjIGjTI0Ip6mTwp6jyeqeoISQ85VihXJ0natA0LNiaC+YZDig54u27" +
      "fXoqcVy9vi7kinChIPsKNPg=",
    large:
      "QlpoMTFBWSZTWUU30KYAGGhJAAAQf+A+ADAAuApgAJoUwAE0ClUAAHwlBYCUF7lEoLOJQWkSgtYlBbRKC3iUFxEoLmJQXUSgu4lB" +
      "eRKC9iUF2JQXwlBfmKCskymsvGowbQBVbuSAAAg/8B8AGABcBTAATQpgAJoFKoAAPolBYRKCxiUFlEoLOJQWkSgtYlBbRKC3iUFx" +
      "EoLmJQXQlBdiUF4JQWPolBfRKC/MUFZJlNZdcYMlACGQEkAABB/4D4AMAC4CmAAmhTAATQKVQAAfRKCwiUFjEoLKJQWcSgtIlBax" +
      "KC2iUFuJQXAlBciUFj0JQXcSgvIlBexKC+iUF+YoKyTKay03a8XgAnKZIAACD/wHwAQAEgUwAE0E1VAAB9FCsEoVilCskoVmlCtE" +
      "oVqlCtkoVrulCuIoVzFCuooV3FCvIoV7FCvooV+LuSKcKEgkbCCuAA==",
    empty: "QlpoMRdyRThQkAAAAAA=",
  },
  xz: {
    small:
      "/Td6WFoAAATm1rRGAgAhARYAAAB0L+WjAQA6cHJlbWnDqHJlIGxpZ25lCmFuZCBhIHNlY29uZCwgbG9uZyBlbm91Z2ggdG8gZmls" +
      "bCBhIHN0cmlwZQoAAGr3CGYmtJlfAAFTO5hSGwAftvN9AQAAAAAEWVo=",
    large:
      "/Td6WFoAAATm1rRGAgAhARYAAAB0L+Wj5OH/AIRdABgMQpJqZ7wO0TMs5MxCKcBPDlbV/+KfgsTvDrgaYCNKI9GIK1pF99qctr8m" +
      "vmMDuuIpHn1GcrRvcYlGEEpF/CBOZlQs+YAF0F80UUFQBGIamr/nJlR7vNA/VaISvhVE9OuL0laGVWRIUC5UPCwrdM0eWyBC+d1T" +
      "PfgpZAk7gMr4NOhCAABRd8vNUhbylgABoAGAxBMAtiU5/bHEZ/sCAAAAAARZWg==",
    empty: "/Td6WFoAAATm1rRGAAAAABzfRCEftvN9AQAAAAAEWVo=",
  },
  zstd: {
    small: "KLUv/QRY2QEAcHJlbWnDqHJlIGxpZ25lCmFuZCBhIHNlY29uZCwgbG9uZyBlbm91Z2ggdG8gZmlsbCBhIHN0cmlwZQphsv/W",
    large: "KLUv/QRYxAAAgDAxMjM0NTY3ODlhYmNkZQoBANr/J59LTAAACDABAPz/ORACTQAACDABAPxhHQgB+Whs5g==",
    empty: "KLUv/SQAAQAAmenYUQ==",
  },
};
