declare const key: Buffer, cert: Buffer, ca: Buffer;
