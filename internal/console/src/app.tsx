import { effect, signal } from "@preact/signals";
import { render } from "preact";
import { followAlerts } from "./alerts";
import { lines, startPhone } from "./phone/phone";
import { prepareSound } from "./phone/sounds";
import { startTalking } from "./phone/talk";
import { startWatchdog } from "./phone/watchdog";
import { checkSession, keepSession, login, resumeSession, seesAll, sessionEnded, startOver } from "./session";
import { followState, selectedAlert, shownAlert } from "./state";
import { followEvents } from "./stream";
import { Banners, Notices } from "./views/Banners";
import { Desk } from "./views/Desk";
import { Driver } from "./views/Driver";
import { Emergency } from "./views/Emergency";
import { Header } from "./views/Header";
import { LoginPage } from "./views/LoginPage";
import { Recordings } from "./views/Recordings";

const page = signal(location.hash);
addEventListener("hashchange", () => {
  page.value = location.hash;
  selectedAlert.value = undefined;
});

function App() {
  if (login.value === undefined) return <p class="empty">Connecting to the bridge… If this lasts, check that it is running.</p>;
  if (login.value === null) return <LoginPage />;
  const inRecordings = page.value === "#recordings" && login.value.recordings;
  return (
    <>
      <Header inRecordings={inRecordings} />
      <Banners />
      {shownAlert.value ? <Emergency alert={shownAlert.value} /> : inRecordings ? <Recordings /> : seesAll.value ? <Desk /> : <Driver />}
      <Notices />
    </>
  );
}

function start() {
  prepareSound();
  followState();
  followAlerts();
  void followEvents();
  void keepSession();
  addEventListener("focus", checkSession);
  effect(() => {
    if (sessionEnded.value && lines.value.length === 0) startOver(); // a call is never dropped for it
  });
  if (login.value?.has_phone) {
    void startPhone();
    startWatchdog();
    startTalking();
  }
}

const stop = effect(() => {
  if (!login.value) return;
  queueMicrotask(() => {
    stop();
    start();
  });
});
render(<App />, document.getElementById("app") ?? document.body);
void resumeSession();
