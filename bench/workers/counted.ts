import { callObject, inspect, inspected } from "../../test/fixtures/inspected.ts";
import app, * as ours from "./ours.ts";

/** Ours, with its rows and bytes counted. Nothing is timed on it. */

export default app.get("/inspect/:what", inspect).post("/object", callObject);
export const Conversation = inspected(ours.Conversation);
export const Account = inspected(ours.Account);
