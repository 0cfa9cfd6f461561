import { once } from "node:events";
import { request } from "node:http";
import { afterEach, describe, expect, test } from "@jest/globals";
import { Context } from "millrace";
import { uiSettingsFrom } from "../../src/monitor/ui-options.js";
import { directoryWith, listenOnLoopback, millrace } from "../cli/millrace.js";
import { sweep } from "../support/sweep.js";

const contexts = [];
afterEach(() => Promise.all(contexts.splice(0).map((sc) => sc.stop())));

function contextWith(ui) {
  contexts.push(new Context({ master: "local", ui, logLevel: "error" }));
  return contexts.at(-1);
}

/** `fetch` does not let its caller set the Host header. */
async function statusOf(url, headers = {}, method = "GET") {
  const [response] = await once(request(url, { headers, method, agent: false }).end(), "response");
  response.resume();
  return response.statusCode;
}

describe("the ui option", () => {
  test("is off unless given, and the job's own word wins over the launcher's", async () => {
    expect(await contextWith(undefined).uiUrl).toBeUndefined();
    expect(uiSettingsFrom(false, { port: 1 })).toBeUndefined();
    expect(uiSettingsFrom(true, false)).toEqual({ host: "127.0.0.1" });
    expect(uiSettingsFrom({ port: 2 }, { port: 1, host: "::1" })).toEqual({ host: "::1", port: 2 });
  });

  test.each([
    [{ host: "0.0.0.0" }, /needs a token to listen on 0\.0\.0\.0.*MILLRACE_UI_TOKEN/],
    [{ port: 70000 }, /from 0 to 65535, but is 70000/],
    [{ port: "4040" }, /whole number/],
    [{ prot: 1 }, /Did you mean "port"/],
    [{ token: "" }, /token must be/],
    [{ token: "two words" }, /^(?!.*two words).*token must be/],
    ["yes", /as an object/],
    [null, /as an object/],
  ])("refuses %j", (ui, message) => expect(() => uiSettingsFrom(ui, undefined)).toThrow(message));

  test("a port that was asked for and is taken is an error", async () => {
    const { server, port } = await listenOnLoopback();
    await expect(contextWith({ port }).uiUrl).rejects.toThrow(`port ${port} of 127.0.0.1: it is in use`);
    server.close();
  });

  test("two Contexts with no port given each get their own", async () => {
    const urls = await Promise.all([contextWith(true).uiUrl, contextWith(true).uiUrl]);
    expect(urls[0]).not.toBe(urls[1]);
    for (const url of urls) expect(Number(new URL(url).port)).toBeGreaterThanOrEqual(4040);
  });
});

describe("the server", () => {
  test("answers only to this machine's names, only reads, and serves only its own files", async () => {
    const url = await contextWith({ port: 0 }).uiUrl;
    const hosts = {
      "localhost:9000": 200,
      "[::1]:80": 200,
      "127.0.0.1": 200,
      "shop.test": 403,
      "localhost.shop.test:80": 403,
    };
    for (const path of ["/", "/api/v1/app", "/metrics"]) {
      for (const [host, status] of Object.entries(hosts))
        expect([host, await statusOf(url + path, { host })]).toEqual([host, status]);
    }
    expect(await statusOf(`${url}/api/v1/app`, {}, "POST")).toBe(405);
    expect(await statusOf(`${url}/api/v1/app`, {}, "HEAD")).toBe(200);
    for (const path of ["/package.json", "/..%2fsrc/index.js", "/api/v1/jobs/x", "/api/v1/jobs/99"]) {
      expect([path, await statusOf(url + path)]).toEqual([path, 404]);
    }
    const policy = (await fetch(url)).headers.get("content-security-policy");
    expect(policy).toMatch(/^default-src 'none'; script-src 'self';/);
    expect(policy).not.toMatch(/unsafe|\*|http/);
  });

  // Only Linux has all of 127.0.0.0/8 on loopback.
  test("with a token, gives data to its bearer alone, under any name", async () => {
    const host = process.platform === "linux" ? "127.0.0.2" : "127.0.0.1";
    const url = await contextWith({ port: 0, host, token: "open-sesame" }).uiUrl;
    expect(url).toMatch(`http://${host}:`);
    for (const path of ["/api/v1/settings", "/metrics"]) {
      for (const authorization of ["", "Bearer ", "Bearer open", "Bearer open-sesame2", "Basic open-sesame"]) {
        expect([authorization, await statusOf(url + path, { authorization })]).toEqual([authorization, 401]);
      }
      expect(await statusOf(url + path, { authorization: "Bearer open-sesame", host: "shop.test" })).toBe(200);
    }
    const settings = await fetch(`${url}/api/v1/settings`, { headers: { authorization: "Bearer open-sesame" } });
    expect(await settings.text()).not.toContain("open-sesame");
    expect(await statusOf(url)).toBe(200);
  });
});

describe("the command line", () => {
  const cwd = directoryWith({
    "job.mjs": `
      import { once } from "node:events";
      import { connect } from "node:net";
      import { Context } from "millrace";
      const url = await new Context().uiUrl;
      console.log(url);
      // Stands for a browser: a connection that stays open, and whose own end holds nothing.
      if (url) {
        const socket = connect(new URL(url).port, "127.0.0.1");
        socket.write("GET /api/v1/app HTTP/1.1\\r\\nHost: localhost\\r\\n\\r\\nGET /");
        await once(socket, "data");
        socket.unref();
      }`,
  });
  const run = (flags, env = {}) => millrace(["run", ...flags, "job.mjs"], { cwd, env: { MILLRACE_UI: "", ...env } });

  sweep("prints the address without the token, and a connection does not hold a finished job", async () => {
    const { code, stdout, stderr } = await run([], { MILLRACE_UI_TOKEN: "open-sesame" });
    expect(stdout).toMatch(/^http:\/\/127\.0\.0\.1:\d+\n$/);
    expect([code, stderr]).toEqual([0, `millrace: The console is at ${stdout}`]);
  });

  sweep("--no-ui and spark.ui.enabled turn it off", async () => {
    for (const flags of [["--no-ui"], ["--conf", "spark.ui.enabled=false"]]) {
      expect(await run(flags)).toMatchObject({ code: 0, stdout: "undefined\n", stderr: "" });
    }
  });

  sweep("a port that is taken fails the job, and another address with no token is wrong usage", async () => {
    const { server, port } = await listenOnLoopback();
    const taken = await run(["--conf", `spark.ui.port=${port}`]);
    server.close();
    expect(taken).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(`port ${port} of 127.0.0.1: it is in use`),
    });
    expect(await run(["--ui-host", "127.0.0.2"])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("needs a token"),
    });
  });

  sweep("an example has it too, and takes the flags after its name", async () => {
    const example = (...flags) => millrace(["example", "matrix", ...flags], { env: { MILLRACE_UI: "" } });
    expect(await example()).toMatchObject({ code: 0, stderr: expect.stringContaining("The console is at") });
    expect(await example("--no-ui")).toMatchObject({ code: 0, stderr: expect.not.stringContaining("console") });
  });
});
