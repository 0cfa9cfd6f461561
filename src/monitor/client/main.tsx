import { render } from "preact";
import { adoptTokenFromLink } from "./api.js";
import { App } from "./app.js";
import "./styles/index.css";

adoptTokenFromLink();
window.addEventListener("hashchange", adoptTokenFromLink);
render(<App />, document.body.appendChild(document.createElement("div")));
