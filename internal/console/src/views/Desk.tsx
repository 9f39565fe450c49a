import { login, site } from "../session";
import { calls, shownCall } from "../state";
import { CallList } from "./CallList";
import { CallPanel } from "./CallPanel";
import { Directory } from "./Directory";
import { LineDiagram } from "./LineDiagram";

function hint() {
  if (!calls.value) return "Loading…";
  if (site.value.simulated && login.value?.has_phone) return "Choose the shunting team on 500 and press Join. You hear the assurance tone for as long as every link is good; cut one to hear it stop.";
  return calls.value.length > 0 ? "Choose a call to see who is in it." : "Calls appear here as they start. To make one, dial from the directory.";
}

export function Desk() {
  return (
    <main class="desk">
      <LineDiagram />
      <CallList />
      {shownCall.value ? (
        <CallPanel call={shownCall.value} key={shownCall.value.id} />
      ) : (
        <section class="panel call">
          <p class="empty">{hint()}</p>
        </section>
      )}
      <Directory />
    </main>
  );
}
