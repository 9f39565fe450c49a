import { request } from "../api";
import { activeLine, lineIn } from "../phone/phone";
import { seesAll } from "../session";
import { alertsAreFresh, selectedAlert, selectedCall, shownCall } from "../state";
import type { Alert } from "../types";
import { placeOf, reachInWords, titleOf } from "../words";
import { SpeakingNow } from "./CallPanel";
import { LineControls, TalkBar } from "./LineControls";
import { LineDiagram } from "./LineDiagram";
import { Messages } from "./Messages";
import { Action, Badge, Confirmed, Since, Who } from "./parts";

const mostListed = 200;

function Reached({ alert }: { alert: Alert }) {
  const reached = alert.members.filter(({ state }) => reachInWords[state][0] === "good");
  const members = [...alert.members.filter(({ state }) => reachInWords[state][0] !== "good"), ...reached];
  return (
    <section class="panel reached" aria-label="Who is reached">
      <h2>{!alertsAreFresh.value ? "Who is reached is unknown" : `${reached.length} of ${members.length} reached${alert.call ? "" : "; there is no voice call"}`}</h2>
      <ul>
        {members.slice(0, mostListed).map((member) => (
          <li class="row" key={member.name}>
            <Who who={member} note={[placeOf(member.location), member.state !== "connected" && member.cause].filter(Boolean).join(" · ")} />
            <Badge is={alertsAreFresh.value ? reachInWords[member.state] : ["warn", "unknown"]} />
          </li>
        ))}
      </ul>
      {members.length > mostListed && <p class="empty brief">And {members.length - mostListed} more.</p>}
    </section>
  );
}

export function Emergency({ alert }: { alert: Alert }) {
  const call = shownCall.value;
  const toDesk = () => {
    selectedAlert.value = undefined;
    selectedCall.value = alert.call;
  };
  return (
    <main class={`emergency ${seesAll.value ? "" : "in-cab"}`}>
      <section class="headline row wrap">
        <div class="grow" role="alert">
          <h2>Railway emergency: {alert.areas.join(", ") || "place unknown"}</h2>
          <bdi>{[`Raised by ${titleOf(alert.raised_by)}`, placeOf(alert.raised_by.location)].filter(Boolean).join(", ")}</bdi>
        </div>
        <Since time={alert.raised} />
        {!alert.call && (
          <Action what="start the voice call" does={() => request("POST", `/alerts/${alert.id}/call`)}>
            Start the voice call
          </Action>
        )}
        {call && (seesAll.value || !lineIn(call.id)) && <LineControls call={call} />}
        {!seesAll.value && lineIn(alert.call) === undefined && (
          <button type="button" onClick={() => (selectedAlert.value = undefined)}>
            {activeLine.value ? "Back to my call" : "Back to the cab"}
          </button>
        )}
        {seesAll.value && (
          <>
            <button type="button" onClick={toDesk}>
              To the desk
            </button>
            <Confirmed question="End the alert for everybody?" yes="End the alert" what="end the alert" does={() => request("DELETE", `/alerts/${alert.id}`)}>
              End the alert…
            </Confirmed>
          </>
        )}
      </section>
      {seesAll.value && <LineDiagram />}
      {call && (
        <section class="panel voice">
          <div class="padded">
            <SpeakingNow call={call} />
          </div>
          <TalkBar line={lineIn(call.id)} call={call} />
        </section>
      )}
      <Messages alert={alert} key={alert.id} />
      <Reached alert={alert} />
    </main>
  );
}
