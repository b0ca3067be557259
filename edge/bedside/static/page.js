// The page of `muswitch ask --page`. The station has a file of its own in this one's place.

import { pastAnswers, questions, reliability, signalTrouble, stage } from "./ask.js";
import { start } from "./client.js";
import { h } from "./dom.js";
import { footer, masthead, notices, refusal } from "./parts.js";

start((state) => [
  masthead(state.signal),
  h(
    "main.stack",
    notices(state.notices),
    signalTrouble(state.signal),
    stage(state),
    reliability(state),
    questions(state),
    pastAnswers(state.history),
  ),
  refusal(),
  footer(),
]);
