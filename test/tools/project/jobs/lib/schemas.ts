import * as v from "valibot";
import { z } from "zod";

export const Order = z.object({
  id: z.string(),
  customer: z.coerce.number().int(),
  total: z.string().regex(/^\d+(\.\d+)?$/),
  placed: z.string(),
});

export const Click = v.object({
  page: v.pipe(v.string(), v.startsWith("/"), v.toLowerCase()),
  ms: v.pipe(v.number(), v.minValue(0)),
});
