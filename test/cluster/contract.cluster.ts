import { describeBackendContract } from "../engine/backend-contract.js";
import { clusterContext } from "./support.js";

describeBackendContract("Spark", clusterContext);
