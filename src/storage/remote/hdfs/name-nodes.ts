// Resolves a path's authority to the web addresses of its name nodes, using Hadoop's configuration files.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { XMLParser } from "fast-xml-parser";
import type { RemoteSettings } from "../settings.js";
import { RemoteError } from "../store.js";

interface SiteFile {
  readonly configuration?: { readonly property?: readonly { readonly name: string; readonly value?: string }[] };
}

const DEFAULT_PORT = { http: 9870, https: 9871 };

function propertiesIn(directory: string | undefined): Map<string, string> {
  const parser = new XMLParser({ parseTagValue: false, isArray: (name) => name === "property" });
  const paths = directory ? ["core-site.xml", "hdfs-site.xml"].map((name) => join(directory, name)) : [];
  const listed = paths
    .filter(existsSync)
    .flatMap((path) => (parser.parse(readFileSync(path, "utf8")) as SiteFile).configuration?.property ?? []);
  const raw = new Map(listed.map(({ name, value = "" }) => [name, value]));
  const expand = (text: string): string =>
    text.replace(/\$\{(env\.)?([^}]+)\}/g, (whole, env, name) => (env ? process.env[name] : raw.get(name)) ?? whole);
  return new Map([...raw].map(([name, value]) => [name, expand(value)]));
}

export function nameNodesOf(scheme: string, given: string, settings: RemoteSettings): readonly string[] {
  if (scheme === "hdfs" && settings.webhdfsUrls) return settings.webhdfsUrls;
  const properties = propertiesIn(settings.hadoopConfDir);
  const isSecure = scheme === "swebhdfs" || (scheme === "hdfs" && properties.get("dfs.http.policy") === "HTTPS_ONLY");
  const protocol = isSecure ? "https" : "http";
  const authority = given || /^\w*hdfs:\/\/([^/]+)/.exec(properties.get("fs.defaultFS") ?? "")?.[1];
  if (!authority) {
    const cure = "Name one, as in hdfs://host/path, or set HADOOP_CONF_DIR, or give the storage option webhdfsUrls.";
    throw new RemoteError("refused", `A path that starts with ${scheme}:/// names no name node. ${cure}`);
  }
  const hostOf = (address: string): string => address.replace(/:\d+$/, "");
  const addressOf = (suffix: string, rpcAddress: string): string => {
    const address = properties.get(`dfs.namenode.${protocol}-address${suffix}`) ?? `0.0.0.0:${DEFAULT_PORT[protocol]}`;
    return `${protocol}://${address.replace(/^0\.0\.0\.0/, () => hostOf(rpcAddress))}`;
  };
  const rpcAddressOf = (suffix: string): string | undefined => properties.get(`dfs.namenode.rpc-address${suffix}`);

  const members = properties.get(`dfs.ha.namenodes.${authority}`)?.split(",");
  const suffixes = (members ?? [""]).map((member) => [`.${authority}`, member.trim()].filter(Boolean).join("."));
  if (members || rpcAddressOf(suffixes[0]))
    return suffixes.map((suffix) => addressOf(suffix, rpcAddressOf(suffix) ?? authority));
  if (scheme !== "hdfs")
    return [`${protocol}://${authority}${hostOf(authority) === authority ? `:${DEFAULT_PORT[protocol]}` : ""}`];
  // The configured web address applies only to the default cluster, and the path may name another.
  const isOwn = hostOf(/\/\/([^/]+)/.exec(properties.get("fs.defaultFS") ?? "")?.[1] ?? "") === hostOf(authority);
  return [isOwn ? addressOf("", authority) : `${protocol}://${hostOf(authority)}:${DEFAULT_PORT[protocol]}`];
}
