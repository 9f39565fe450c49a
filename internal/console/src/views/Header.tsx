import { effect, signal } from "@preact/signals";
import { request } from "../api";
import { hangUp, lines } from "../phone/phone";
import { login, seesAll, site, startOver } from "../session";
import { listIsFresh, selectedAlert } from "../state";
import { connected } from "../stream";
import { Action, Badge } from "./parts";
import { RaiseAlert } from "./RaiseAlert";

const dark = signal(localStorage.theme ? localStorage.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches);
effect(() => void (document.documentElement.style.colorScheme = dark.value ? "dark" : "light"));

function switchTheme() {
  dark.value = !dark.value;
  localStorage.theme = dark.value ? "dark" : "light";
}

async function logOut() {
  await Promise.allSettled(lines.value.map(hangUp));
  await request("DELETE", "/session");
  startOver();
}

export function Header({ inRecordings }: { inRecordings: boolean }) {
  const leaveAlert = () => (selectedAlert.value = undefined);
  return (
    <header>
      <h1>
        <img src="icon.svg" alt="" /> <span class="wide">Railbridge</span>
      </h1>
      {site.value.simulated && <span class="tag">simulated traffic</span>}
      {login.value?.recordings && (
        <nav>
          <a href="#calls" aria-current={!inRecordings && "page"} onClick={leaveAlert}>
            Calls
          </a>
          <a href="#recordings" aria-current={inRecordings && "page"} onClick={leaveAlert}>
            Recordings
          </a>
        </nav>
      )}
      <span class="grow" />
      {seesAll.value && <RaiseAlert />}
      <span class="wide">
        <Badge is={connected.value && listIsFresh.value ? ["good", "connected"] : connected.value === undefined ? ["quiet", "connecting"] : ["bad", "not connected"]} />
      </span>
      <strong class="wide">{login.value?.name}</strong>
      <button type="button" onClick={switchTheme}>
        {dark.value ? "Light" : "Dark"}
      </button>
      <Action what="log out" does={logOut}>
        Log out
      </Action>
    </header>
  );
}
