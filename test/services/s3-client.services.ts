import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import { remote } from "../../src/storage/remote/gateway.js";
import { MIB } from "../../src/support/units.js";
import { directoryWith } from "../cli/millrace.js";
import { upTo } from "../engine/harness.js";
import { resultOf, useMockS3 } from "./s3-mock-support.js";
import { errorXml, md5, type MockRequest } from "./s3-mock.js";

const mock = useMockS3();
const built = (module: string) => `await import("${new URL(`../../dist/src/${module}.js`, import.meta.url)}")`;
const regionOf = ({ headers }: MockRequest) => headers.authorization.split("/")[2];
const regionsUsed = () => [...new Set(mock.requests.map(regionOf))];
const configOf = (text: string) => join(directoryWith({ config: text }), "config");
const refuse = (reply, status: number, code: string, headers = {}) =>
  reply.writeHead(status, headers).end(errorXml(code));

/** Deals with the first request of a kind, and with no other. */
function onFirst(isMeant: (request: MockRequest) => unknown, act) {
  let isDone = false;
  return (request, reply, serve) => !isDone && isMeant(request) && (isDone = true) && (act(reply, serve), true);
}

describe("the region and the endpoint", () => {
  test.each([
    ["eu-west-1", "eu-west-2", "eu-west-3", "eu-west-1"],
    ["", "eu-west-2", "eu-west-3", "eu-west-2"],
    ["", "", "eu-west-3", "eu-west-3"],
    ["", "", "", "us-east-1"],
  ])("AWS_REGION %j, a profile's %j and AWS_DEFAULT_REGION %j give %s", async (AWS_REGION, own, fallback, expected) => {
    mock.reset(["a"]);
    await resultOf(`await keysIn("s3://b/a");`, {
      AWS_REGION,
      AWS_DEFAULT_REGION: fallback,
      AWS_CONFIG_FILE: configOf(own && `[default]\nregion = ${own}\n`),
      // The mock would see any question to the metadata service.
      AWS_EC2_METADATA_DISABLED: "",
      AWS_EC2_METADATA_SERVICE_ENDPOINT: process.env.AWS_ENDPOINT_URL,
    });
    expect(regionsUsed()).toEqual([expected]);
  });

  test.each([
    [301, "PermanentRedirect"],
    [400, "AuthorizationHeaderMalformed"],
  ])("a bucket in another region costs one %i", async (status, code) => {
    const keys = upTo(20).map(String);
    mock.reset(keys, {
      intercept: (request, reply) =>
        regionOf(request) !== "eu-north-1" && refuse(reply, status, code, { "x-amz-bucket-region": "eu-north-1" }),
    });
    const entries = await remote.requestEach(
      "stat",
      keys.map((key) => [`s3://moved-${status}/${key}`]),
    );
    expect([entries.map(({ name }) => name), mock.requests.length]).toEqual([keys, 21]);
  });

  test("a profile's endpoint is asked by path, by the driver and by an executor that lacks the profile", async () => {
    mock.reset(["a"]);
    const url = process.env.AWS_ENDPOINT_URL.replace("127.0.0.1", "localhost");
    const unset = { AWS_ENDPOINT_URL: "", AWS_REGION: "" };
    const [keys, args] = await resultOf(
      `const { submitArguments } = ${built("backends/spark/launch/submit-arguments")};
       return [await keysIn("s3://bucket/a"), await submitArguments({ submitArguments: [] }, "")];`,
      { ...unset, AWS_CONFIG_FILE: configOf(`[default]\nregion = eu-west-2\nendpoint_url = ${url}\n`) },
    );
    const setup = /spark\.millrace\.setup=(\S+)/.exec(args.join(" "))[1];
    const { storage } = JSON.parse(Buffer.from(setup, "base64url").toString());
    // Without this, the next job would go to Amazon.
    expect([keys, storage.s3DriverProfile?.endpoint.url]).toEqual([["a"], url]);
    const asExecutor = `(${built("storage/remote/settings")}).useRemoteSettings(${JSON.stringify(storage)});
      return (${built("storage/remote/gateway")}).remote.request("stat", "s3://bucket/a");`;
    expect([(await resultOf(asExecutor, unset)).name, regionsUsed()]).toEqual(["a", ["eu-west-2"]]);
  });

  test("an endpoint that is no URL is named by its place", async () => {
    const address = process.env.AWS_ENDPOINT_URL.replace("http://", "");
    const failureWith = (env) => resultOf(`return failureOf(keysIn("s3://b/a"));`, env);
    const AWS_CONFIG_FILE = configOf(`[default]\nendpoint_url = ${address}\n`);
    expect(await failureWith({ AWS_ENDPOINT_URL: "", AWS_CONFIG_FILE })).toContain("endpoint_url is not a URL");
    expect(await failureWith({ AWS_ENDPOINT_URL: address })).toContain("AWS_ENDPOINT_URL_S3 is not a URL");
  });
});

describe("a login", () => {
  test("of a profile that does not exist names it", async () => {
    const env = { AWS_PROFILE: "lkae", AWS_ACCESS_KEY_ID: "", AWS_SECRET_ACCESS_KEY: "" };
    expect(await resultOf(`return failureOf(keysIn("s3://b/a"));`, env)).toContain('for the profile "lkae"');
  });

  test("is signed by the server's clock if ours is wrong", async () => {
    const now = new Date(Date.now() + 3_600_000);
    const signedMs = ({ headers }) =>
      Date.parse(headers["x-amz-date"].replace(/(....)(..)(..T..)(..)(..Z)/, "$1-$2-$3:$4:$5"));
    mock.reset(["a"], {
      intercept(request, reply) {
        reply.setHeader("date", now.toUTCString());
        return Math.abs(signedMs(request) - now.getTime()) > 900_000 && refuse(reply, 403, "RequestTimeTooSkewed");
      },
    });
    expect(await remote.request("stat", "s3://skewed/a")).toMatchObject({ name: "a" });
  });

  test("that expires is read again from its file, and is named if that has no other", async () => {
    const credentials = (id) => `[default]\naws_access_key_id = ${id}\naws_secret_access_key = x\n`;
    const file = configOf(credentials("old"));
    mock.reset(["a"], {
      intercept({ key, query, headers }, reply) {
        if (!headers.authorization.includes("=old/") && key !== "z" && query.get("prefix") !== "z/") return false;
        writeFileSync(file, credentials("new"));
        return refuse(reply, 400, "ExpiredToken");
      },
    });
    const env = { AWS_ACCESS_KEY_ID: "", AWS_SECRET_ACCESS_KEY: "", AWS_SHARED_CREDENTIALS_FILE: file };
    expect(await resultOf(`return [await keysIn("s3://b/a"), await failureOf(keysIn("s3://b/z"))];`, env)).toEqual([
      ["a"],
      expect.stringContaining("s3://b/z: the temporary credentials have expired"),
    ]);
  });

  test("that may not list reads a named file, and one that may list only a prefix can use globs", async () => {
    mock.reset(["a", "mine/a", "mine/secret"], {
      intercept: ({ key, query, isListing }, reply) =>
        (isListing ? !query.get("prefix").startsWith("mine/") : !/^(?:mine\/)?a$/.test(key)) &&
        refuse(reply, 403, "AccessDenied"),
    });
    const job = `return [await keysIn("s3://b/a"), await keysIn("s3://b/mine/a*"), await failureOf(keysIn("s3://b/mine/secret"))];`;
    expect(await resultOf(job)).toEqual([["a"], ["mine/a"], expect.stringContaining("secret: access is denied")]);
    expect(await remote.request("readAll", "s3://b/mine/lock")).toBeUndefined();
  });
});

describe("a server that ignores", () => {
  test("If-None-Match is refused for a checkpoint, and still takes an output", async () => {
    mock.reset(["in/a"], { ignores: ["if-none-match"] });
    const failure = await resultOf(`
      await sc.range(1).saveAsTextFile("s3://b/out");
      return failureOf(watch("s3://b/in", {}, { checkpoint: "s3://b/state" }));`);
    expect(failure).toMatch(/s3:\/\/b\/state\/journal\/\d+: the server ignores If-None-Match/);
    expect(mock.objects.has("out/_SUCCESS")).toBe(true);
  });

  test("If-Match does not pass off another object's bytes", async () => {
    mock.reset(["a"], { ignores: ["if-match"] });
    await expect(remote.request("read", "s3://b/a", 0, 2, `"${md5("older")}"`)).rejects.toThrow("it has changed");
  });

  test("Range is named, unless the whole object was wanted", async () => {
    mock.reset(["a"], { ignores: ["range"] });
    expect(await remote.request("read", "s3://b/a", 0, 4)).toHaveLength(4);
    await expect(remote.request("read", "s3://b/a", 1, 3)).rejects.toThrow("the server ignores the Range header");
  });
});

describe("a reply that fails late", () => {
  const lateError = (reply) => reply.end(` \n${errorXml("InternalError")}\n`);
  const isCompletion = ({ method, query }) => method === "POST" && query.has("uploadId");

  test("to a copy has it made again", async () => {
    mock.reset(["a"], { intercept: onFirst(({ method }) => method === "PUT", lateError) });
    await remote.request("move", "s3://b/a", "s3://b/c");
    expect(mock.objects.has("c")).toBe(true);
  });

  test.each([
    ["an error", lateError],
    ["no reply", (reply, serve) => (reply.destroy(), serve())],
  ])("with %s to the end of an upload leaves one whole object", async (_, act) => {
    mock.reset([], { intercept: onFirst(isCompletion, act) });
    await remote.request("write", "s3://b/large", new Uint8Array(17 * MIB));
    expect([mock.objects.get("large")?.length, mock.uploads.size]).toEqual([17 * MIB, 0]);
  });

  test.each([
    ["a lost connection", (reply) => reply.write("x", () => reply.destroy())],
    ["an early end", (reply) => reply.end("x")],
  ])("by %s in an object has it read again", async (_, cut) => {
    const intercept = onFirst(Boolean, (reply) => cut(reply.writeHead(206, { "content-range": "bytes 0-3/4" })));
    mock.reset(["a"], { intercept });
    expect(Buffer.from(await remote.request("read", "s3://b/a", 0, 4)).toString()).toBe('"a"\n');
  });

  test("in a listing has it asked for again", async () => {
    mock.reset(["in/a"], { intercept: onFirst(Boolean, (reply) => reply.end("<ListBucketResult><Contents><Key>in")) });
    expect(await remote.request("list", "s3://b/in")).toMatchObject([{ name: "a" }]);
  });
});

test("an archived object fails a job by name, and a watch sets it aside", async () => {
  mock.reset(["in/cold", "in/warm"], {
    intercept: ({ method, key }, reply) =>
      method === "GET" && key === "in/cold" && refuse(reply, 403, "InvalidObjectState"),
  });
  const job = `return [await failureOf(keysIn("s3://b/in")), await watch("s3://b/in", {}, { deadLetters: "s3://b/dead" })];`;
  expect(await resultOf(job)).toEqual([expect.stringContaining("s3://b/in/cold: it is archived"), ["in/warm"]]);
  expect([...mock.objects].filter(([key]) => key.startsWith("dead/")).join()).toContain("it is archived");
});

test("a listing's ETag without quotes is the same as a header's with them", async () => {
  mock.reset(["in/a"]);
  const contents = `<Contents><Key>in/a</Key><Size>7</Size><ETag>${md5(mock.objects.get("in/a"))}</ETag></Contents>`;
  mock.quirks.intercept = ({ isListing }, reply) =>
    isListing && reply.end(`<ListBucketResult>${contents}</ListBucketResult>`);
  expect(await resultOf(`return keysIn("s3://b/in");`)).toEqual(["in/a"]);
});
