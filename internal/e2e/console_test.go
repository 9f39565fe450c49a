package e2e

import (
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/railbridge/railbridge/internal/store"
	"github.com/railbridge/railbridge/internal/testphone"
)

// These tests do not run in parallel: a browser needs both cores.

// hearsBrowser allows for what a browser's own processing takes off a voice.
func (p *phone) hearsBrowser() {
	p.rig.Helper()
	since := time.Now()
	p.rig.within(0, p.User+" hears the browser", func() bool { return loudest(p.Heard(since), voiceB) > audible-10 })
}

func TestABrowserAndAPhoneHearEachOtherAndTheCallIsRecorded(t *testing.T) {
	r := startBinary(t, demo)
	desk := r.console("controller1")
	desk.shows("No calls.", "Nobody is waiting.", "4711")
	desk.looks("desk-empty")

	driver, second := r.newPhone("driver1", testphone.Behaviour{}), r.newPhone("driver2", testphone.Behaviour{})
	call := driver.rings("1200")
	desk.shows("Incoming call: Train 4711, leading driver, north km 33.4")
	secondCall := second.rings("1200")
	desk.shows("Train 4712")
	desk.looks("desk-incoming")
	desk.clicks("answer")
	driver.ends(call, 200, "71000101")
	r.awaitLog(0, "member.joined", "name=controller1", "codec=opus", "srtp=true", "source=127.0.0.1:")
	driver.speak(voiceA)
	desk.hears(voiceA)
	driver.hearsBrowser()
	desk.clicks("Mute")
	driver.stopsHearing(0, time.Second, voiceB)
	desk.space("keyDown")
	driver.hearsBrowser()
	desk.space("keyUp")
	desk.clicks("Hold")
	desk.shows("Cannot hold: the only controller may not")
	desk.looks("desk-call")

	desk.clicks("Leave")
	driver.gets(0, "BYE")
	desk.shows("Incoming call: Train 4712")
	desk.clicks("Decline")
	second.ends(secondCall, 603)

	r.recorded("train=4711", store.Complete)
	desk.clicks("Recordings")
	desk.shows("Choose a recording")
	desk.types("input[name=train]", "4711\r")
	desk.stopsShowing("driver2")
	desk.clicks("driver1, controller1")
	desk.shows("member joined", "Export with checksums")
	r.within(0, "both have spoken on the time line, and the audio plays", func() bool {
		return evaluate[bool](desk, `document.querySelector(".player audio").play(), document.querySelectorAll(".timeline > .lane:has(.speech)").length === 2 && document.querySelector(".player audio").currentTime > 0.3`)
	})
	desk.looks("recordings")
}

func TestAControllerModeratesInTheBrowserAndMarkupStaysText(t *testing.T) {
	r := startBinary(t, demo)
	const markup = `<img src=x onerror=alert(1)><b>bold`
	first, second := r.talking("driver1", "503", voiceA), r.talking("driver2", "503", voiceC)
	guest := r.talking("%3Cimg%20src=x%20onerror=alert(1)%3E%3Cb%3Ebold", "503", voiceD)
	desk := r.console("controller1")
	desk.clicks("503 Two talkers")
	desk.clicks("Join")
	desk.shows("Push to ask for the floor", markup)
	require(r, "elements made of a name", evaluate[int](desk, `document.querySelectorAll("main img, main b").length`), 0)
	first.Press("1")
	r.awaitLog(0, "floor.granted", "driver1")
	second.Press("1")
	desk.hears(voiceA, voiceC)
	guest.Press("1")
	desk.shows("asks, number 1")
	desk.looks("desk-moderated")
	desk.stopsHearing(500*ms, voiceD)
	desk.clicks("Grant")
	desk.hears(voiceD)

	first.heardNo(first.answered, voiceB)
	desk.space("keyDown")
	desk.shows("You have the floor")
	first.hearsBrowser()
	desk.space("keyUp")
	r.awaitLog(0, "floor.released", "name=controller1")
	desk.clicks("revoke " + markup)
	desk.stopsHearing(time.Second, voiceD)

	leader := r.registered("leader")
	desk.types(`input[aria-label="Add a member"]`, "leader\r")
	leader.answers(0)
	desk.clicks("Hold")
	r.awaitLog(0, "member.held", "controller1")
	desk.clicks("Resume")
	r.awaitLog(0, "member.resumed", "controller1")
	desk.clicks("End for all")
	desk.clicks("End the call")
	leader.gets(0, "BYE", "controller1 ended the call")
}

func TestAnAVCAlarmInTheBrowserAndItsAcknowledgement(t *testing.T) {
	r := startBinary(t, demo)
	desk := r.console("controller1")
	desk.clicks("Dark")
	desk.clicks("call 511")
	desk.shows("AVC off", "Your microphone is open")
	driver := r.newPhone("driver1", testphone.Behaviour{ReportEvery: 200 * ms}).dial("511")
	desk.shows("AVC assured")
	r.within(0, "the browser's downlink is supervised, and quickly", func() bool {
		downlink := r.onlyCall().Members[0].AVC.Downlink
		return downlink.State == "good" && downlink.DetectionMS <= 2000
	})
	driver.lose(1, 0)
	desk.hears(warningHz, otherWarningHz)
	desk.shows("AVC warning", "Train 4711, leading driver: audio has stopped")
	desk.looks("desk-avc")
	desk.clicks("Acknowledge")
	r.awaitLog(0, "avc.acknowledged", "controller1")
	desk.stopsHearing(time.Second, warningHz)
	desk.shows("AVC not assured")
}

func TestAConsoleThatLosesTheBridgeWarnsAndRejoins(t *testing.T) {
	r := startBinary(t, demo)
	driver, desk := r.dial("driver1", "510"), r.console("controller1")
	desk.clicks("call 510")
	desk.shows("AVC assured")

	// A frozen bridge is, to the browser, a network that has dropped.
	r.signal("STOP")
	desk.hears(warningHz, otherWarningHz)
	desk.shows("this console lost the bridge", "AVC unknown", "you may not be heard")
	desk.looks("desk-lost")
	r.signal("CONT")
	driver.speak(voiceA)
	desk.hears(voiceA, warningHz)
	driver.hearsBrowser()
	desk.clicks("Acknowledge")
	desk.stopsHearing(time.Second, warningHz)

	desk.run(chromedp.Reload())
	desk.hears(voiceA)
	require(r, "times that it has joined", r.logged("member.joined", "name=controller1"), 1)

	r.kill()
	desk.shows("The bridge is out of reach")
	r.restart()
	driver.speak(voiceC)
	desk.hears(voiceC)
	driver.hearsBrowser()
}

// The console fetches the shown call and the list of calls apart, so either may still say that AVC is off.
func TestAConsoleThatLosesTheBridgeWarnsIfOnlyOneCopyOfTheCallShowedAVC(t *testing.T) {
	for name, stalePath := range map[string]string{"the shown call is stale": `/calls/\d+$`, "the list is stale": `/calls$`} {
		t.Run(name, func(t *testing.T) {
			r := startBinary(t, demo)
			desk := r.console("controller1")
			desk.clicks("call 511")
			desk.shows("AVC off", "Your microphone is open")
			desk.keepsStale(stalePath)

			r.dial("driver1", "511").speak(voiceA)
			desk.hears(voiceA)
			desk.shows("AVC assured")

			r.signal("STOP")
			defer r.signal("CONT")
			desk.shows("this console lost the bridge")
			desk.hears(warningHz, otherWarningHz)
		})
	}
}

func TestAnEmergencyFromTheCabTakesOverBothScreensWithAReadReceipt(t *testing.T) {
	r := startBinary(t, demo)
	desk, cab, other := r.console("controller1"), r.console("driver1"), r.registered("driver2")
	cab.shows("Train 4711", "Present: north", "Nearby: south")
	cab.looks("cab")
	cab.clicks("Call my controller")
	desk.clicks("answer")
	cab.shows("Primary controller at 10001", "Your microphone is open")
	cab.looks("cab-call")

	cab.clicks("Emergency")
	cab.clicks("Emergency call")
	desk.hears(attentionHz)
	other.answers(0).speak(voiceA)
	desk.shows("Railway emergency: north", "Raised by Train 4711", "3 of 3 reached")
	desk.hears(voiceA)
	cab.hears(voiceA)
	other.hearsBrowser()

	desk.types(`input[aria-label="Message to all"]`, "<b>Stop</b> at signal 12\r")
	cab.shows("<b>Stop</b> at signal 12")
	other.gets(0, "MESSAGE", "at signal 12")
	desk.shows("delivered, unread 2 driver1, driver2")
	cab.looks("cab-emergency")
	cab.clicks("Mark as read")
	desk.shows("read by 1 driver1")
	cab.clicks("My train is standing.")
	desk.shows("Mark as read")
	desk.looks("desk-emergency")
	desk.clicks("End the alert…")
	desk.clicks("End the alert")
	other.gets(0, "BYE", "controller1 ended the alert")
	cab.shows("The alert is over", "Call my controller")

	desk.clicks("Raise emergency…")
	desk.clicks("south")
	desk.looks("desk-raise")
	desk.clicks("Raise the alert")
	desk.shows("Railway emergency: south", "1 of 4 reached", "not reached")
}

func TestWithoutAMicrophoneTheConsoleListensAndSaysWhatToDo(t *testing.T) {
	r := startBinary(t, demo)
	r.talking("driver1", "502", voiceA)
	desk := r.console("", chromedp.Flag("use-fake-ui-for-media-stream", "deny"))
	desk.looks("login")
	desk.types("input[name=user]", "controller1")
	desk.types("input[name=password]", "wrong\r")
	desk.shows("The user or the password is wrong.")
	desk.clicks("Controller's desk")
	desk.clicks("call 502")
	desk.hears(voiceA)
	desk.shows("The microphone is blocked", "No microphone: you only listen")
	desk.looks("desk-no-microphone")
	desk.clicks("Log out")
	desk.shows("Try the demo railway")
	r.awaitLog(0, "member.left", "controller1")
}

func TestTheSimulatedDemoMovesTalksAndReactsToACutLink(t *testing.T) {
	r := startWrapped(t, t.TempDir(), demo, func(cmd *exec.Cmd) { cmd.Args[1] = "demo" }, "--log-level", "info")
	desk := r.console("controller1")
	desk.shows("simulated traffic", "4801", "4803", "511 Negative AVC", "503 Two talkers")
	km := func() float64 { return *get[struct{ Km *float64 }](r, "admin", "/users/sim-train-4803/location").Km }
	start := km()
	desk.clicks("500 Shunting team")
	desk.clicks("Join")
	desk.clicks("Mute")
	desk.hears(positiveHz)
	desk.shows("AVC assured", "simulated")
	desk.looks("demo")
	desk.clicks("cut the link of sim-shunter")
	desk.shows("AVC not assured", "audio has stopped")
	desk.stopsHearing(beepCycle+500*ms, positiveHz)
	desk.looks("demo-cut")
	desk.clicks("Mend link")
	desk.hears(positiveHz)
	require(r, "the train has moved", km() > start, true)
	r.awaitLog(0, "floor.granted", "sim-team")
	require(r, "complaints", r.logged("simulation.")+strings.Count(desk.text(), "Cannot"), 0)
}

func TestAnAlertWithoutACallSoundsInTheCabWhichKeepsItsOwnCall(t *testing.T) {
	r := startBinary(t, demoBut("    emergency:\n", "    emergency:\n      voice: manual\n"))
	other, cab := r.dial("leader", "501"), r.console("driver1")
	cab.types("input[aria-label=Number]", "501\r")
	cab.shows("Push to ask for the floor")
	r.raise("controller1", `{"areas": ["north"]}`)
	cab.hears(attentionHz)
	cab.clicks("Back to my call")
	cab.stopsHearing(2*time.Second, attentionHz)

	// The floor is given back although the first attempts fail, and although the page is reloaded in mid-push.
	cab.space("keyDown")
	other.hearsBrowser()
	cab.run(chromedp.Evaluate[chromedp.Void](`{ const real = fetch; window.fetch = () => Promise.reject(); setTimeout(() => window.fetch = real, 700) }`))
	cab.space("keyUp")
	r.awaitLog(0, "floor.released")
	cab.clicks("Mute")
	cab.space("keyDown")
	cab.shows("You have the floor")
	cab.run(chromedp.Reload())
	r.within(0, "the floor is released again", func() bool { return r.logged("floor.released") == 2 })
	cab.clicks("Back to my call")
	cab.shows("Muted until you push")
}
