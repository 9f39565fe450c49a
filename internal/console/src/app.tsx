import { effect, signal } from "@preact/signals";
import { render } from "preact";
import { notify } from "./notices";
import { startPhone } from "./phone/phone";
import { talkBySpaceBar } from "./phone/talk";
import { startWatchdog } from "./phone/watchdog";
import { checkSession, login, resumeSession, seesAll } from "./session";
import { activeAlerts, alerts, followState, selectedAlert, shownAlert } from "./state";
import { followEvents } from "./stream";
import { Banners, Notices } from "./views/Banners";
import { Desk } from "./views/Desk";
import { Driver } from "./views/Driver";
import { Emergency } from "./views/Emergency";
import { Header } from "./views/Header";
import { LoginPage } from "./views/LoginPage";
import { Recordings } from "./views/Recordings";

const page = signal(location.hash);
addEventListener("hashchange", () => ([page.value, selectedAlert.value] = [location.hash, undefined]));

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

/** Each new alert takes over the screen, and each end is told. */
function followAlerts() {
  let known: string[] = [];
  effect(() => {
    const active = activeAlerts.value;
    const fresh = active.find(({ id }) => !known.includes(id));
    for (const ended of alerts.value?.filter((alert) => alert.ended && known.includes(alert.id)) ?? []) {
      queueMicrotask(() => notify(`The alert is over: ${ended.ended_by} ended it.`));
    }
    known = active.map(({ id }) => id);
    if (fresh) selectedAlert.value = fresh.id;
    document.title = active.length ? "EMERGENCY – Railbridge" : "Railbridge";
  });
}

function start() {
  followState();
  followAlerts();
  void followEvents();
  addEventListener("focus", checkSession);
  if (login.value?.has_phone) {
    void startPhone();
    startWatchdog();
    talkBySpaceBar();
  }
}

const stop = effect(() => {
  if (login.value) queueMicrotask(() => (stop(), start()));
});
render(<App />, document.getElementById("app") ?? document.body);
void resumeSession();
