package e2e

import (
	"context"
	"encoding/binary"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	cdplog "github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/internal/wav"
)

var screenshots = flag.String("screenshots", "", "a folder for pictures of the console, as the tests see it")

// ear runs ahead of the console, and notes the loudest that each pitch has been in all that the page plays.
const ear = `{
	const analysers = [], peaks = new Map();
	const tap = (context, source) => { const a = new AnalyserNode(context, {fftSize: 2048, smoothingTimeConstant: 0}); connect.call(source, a); analysers.push(a) };
	const connect = AudioNode.prototype.connect;
	AudioNode.prototype.connect = function (to) { if (to instanceof AudioDestinationNode) tap(this.context, this); return connect.apply(this, arguments) };
	const own = Object.getOwnPropertyDescriptor(HTMLMediaElement.prototype, "srcObject");
	let context;
	Object.defineProperty(HTMLMediaElement.prototype, "srcObject", {...own, set(stream) {
		own.set.call(this, stream); context ??= new AudioContext(); tap(context, context.createMediaStreamSource(stream));
	}});
	setInterval(() => { for (const a of analysers) {
		const bins = new Float32Array(a.frequencyBinCount); a.getFloatFrequencyData(bins);
		for (const [hz, peak] of peaks) peaks.set(hz, Math.max(peak, bins[Math.round(hz * a.fftSize / a.context.sampleRate)] + 13.5));
	}}, 25);
	window.listenFor = (hz) => void peaks.set(hz, -200);
	window.peakAt = (hz) => peaks.get(hz);
}`

// console is a page in a headless Chromium of its own, whose microphone says voiceB.
type console struct {
	rig  *rig
	ctx  context.Context
	user string
	log  *transcript
}

func (r *rig) console(user string, flags ...chromedp.ExecAllocatorOption) *console {
	r.Helper()
	need(r.T, "chromium", "chromium")
	speech := audiotest.Voice(voiceB).Render(0, 10*audiotest.Rate)
	microphone := writeFile(r.T, r.TempDir(), "microphone.wav", string(must(binary.Append(wav.Header(audiotest.Rate, int64(2*len(speech))), binary.LittleEndian, speech))))
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath("chromium"), chromedp.DisableGPU, chromedp.WSURLReadTimeout(time.Minute),
		chromedp.Flag("use-fake-device-for-media-stream", true), chromedp.Flag("use-fake-ui-for-media-stream", true), chromedp.Flag("use-file-for-fake-audio-capture", microphone),
		chromedp.Flag("autoplay-policy", "no-user-gesture-required"), chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true),
		// These keep it on loopback: no name resolves, and WebRTC binds no interface's address.
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.Flag("webrtc-ip-handling-policy", "default_public_interface_only"),
		chromedp.Flag("allow-loopback-in-peer-connection", true), chromedp.Flag("disable-features", "WebRtcHideLocalIpsWithMdns,MediaRouter,Translate"))
	allocator, stopBrowser := chromedp.NewExecAllocator(context.Background(), append(options, flags...)...)
	c := &console{rig: r, user: user, log: new(transcript)}
	ctx, closeTab := chromedp.NewContext(allocator, chromedp.WithListener(func(event any) {
		if thrown, is := event.(*runtime.EventExceptionThrown); is {
			fmt.Fprintln(c.log, thrown.ExceptionDetails.Text, thrown.ExceptionDetails.Exception.Description)
		} else if entry, is := event.(*cdplog.EventEntryAdded); is && entry.Entry.Source == cdplog.EntrySourceSecurity {
			fmt.Fprintln(c.log, entry.Entry.Text)
		}
	}))
	c.ctx = ctx
	r.Cleanup(func() {
		if c.log.String() != "" {
			r.Errorf("%s's page complains:\n%s", user, c.log)
		}
		if r.Failed() {
			r.Logf("%s's page shows: %s", user, strings.ReplaceAll(c.text(), "\n", " | "))
		}
		closeTab()
		stopBrowser()
	})
	must(chromedp.Call(ctx, page.AddScriptToEvaluateOnNewDocument, page.AddScriptToEvaluateOnNewDocumentParams{Source: ear}))
	must(chromedp.Call(ctx, emulation.SetFocusEmulationEnabled, emulation.SetFocusEmulationEnabledParams{Enabled: true}))
	c.run(chromedp.EmulateViewport(1440, 860), chromedp.Navigate(r.http+"/"))
	c.shows("Log in")
	if user != "" {
		c.types("input[name=user]", user)
		c.types("input[name=password]", "demo-"+user+"\r")
		c.shows("Log out")
		r.within(0, "the console is connected", func() bool { return evaluate[bool](c, `document.querySelector("header .badge.good") !== null`) })
	}
	return c
}

func (c *console) run(actions ...chromedp.Action[chromedp.Void]) {
	c.rig.Helper()
	if err := chromedp.Do(c.ctx, actions...); err != nil {
		c.rig.Fatal(err)
	}
}

// evaluate gives the zero value while the page is loading.
func evaluate[T any](c *console, script string) (value T) {
	value, _ = chromedp.Run(c.ctx, chromedp.Evaluate[T](script))
	return value
}

func (c *console) text() string { return evaluate[string](c, "document.body.innerText") }

func (c *console) shows(parts ...string) {
	c.rig.Helper()
	c.rig.within(0, c.user+" sees "+strings.Join(parts, " and "), func() bool { return holdsAll(c.text(), parts) })
}

func (c *console) stopsShowing(text string) {
	c.rig.Helper()
	c.rig.within(0, c.user+" no longer sees "+text, func() bool { return !strings.Contains(c.text(), text) })
}

// clicks presses the last button or link whose text or title has label, once it is ready and nothing covers it.
// Finding and pressing are one step, because the page moves.
func (c *console) clicks(label string) {
	c.rig.Helper()
	c.rig.within(0, c.user+" finds "+label, func() bool {
		return evaluate[bool](c, fmt.Sprintf(`{
			const all = [...(document.querySelector("dialog") ?? document).querySelectorAll("button, a, label.choice")];
			const it = all.findLast(e => e.innerText.trim() === %q) ?? all.findLast(e => e.innerText.includes(%[1]q) || e.title === %[1]q);
			it.scrollIntoView({block: "nearest"});
			const box = it.getBoundingClientRect();
			const ready = !it.disabled && it.ariaBusy !== "true" && it.contains(document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2));
			if (ready) it.focus(), it.click();
			ready
		}`, label))
	})
}

func (c *console) types(field, text string) {
	c.rig.Helper()
	c.run(chromedp.SendKeys(chromedp.CSS(field), text))
}

func (c *console) space(kind input.DispatchKeyEventType) {
	must(chromedp.Call(c.ctx, input.DispatchKeyEvent, input.DispatchKeyEventParams{Type: kind, Code: "Space", Key: " ", WindowsVirtualKeyCode: ' '}))
}

// keepsStale lets the page fetch the paths that match pattern once more, and then fails each attempt, so that it keeps that answer.
// The page polls a path one request at a time, so the first failure shows that it has taken the answer in.
func (c *console) keepsStale(pattern string) {
	c.rig.Helper()
	c.run(chromedp.Evaluate[chromedp.Void](fmt.Sprintf(`{
		const pattern = new RegExp(%q);
		const realFetch = fetch;
		let answered = false;
		window.fetch = async (url, options) => {
			if (!pattern.test(url)) return realFetch(url, options);
			if (answered) {
				window.isStale = true;
				throw new TypeError("held back by the test");
			}
			const response = await realFetch(url, options);
			answered = response.ok;
			return response;
		};
	}`, pattern)))
	c.rig.within(0, c.user+"'s copy of "+pattern+" is stale", func() bool { return evaluate[bool](c, "window.isStale === true") })
}

func (c *console) listensFor(hz float64) (heard func() bool) {
	c.run(chromedp.Evaluate[chromedp.Void](fmt.Sprintf("listenFor(%v)", hz)))
	return func() bool { return evaluate[bool](c, fmt.Sprintf("peakAt(%v) > %v", hz, audible-3)) }
}

func (c *console) hears(pitches ...float64) {
	c.rig.Helper()
	for _, hz := range pitches {
		c.rig.within(0, fmt.Sprint(c.user, "'s browser hears ", hz, " Hz"), c.listensFor(hz))
	}
}

func (c *console) stopsHearing(quiet time.Duration, hz float64) {
	c.rig.Helper()
	c.rig.within(quiet, fmt.Sprint(c.user, "'s browser stops hearing ", hz, " Hz"), func() bool {
		heard := c.listensFor(hz)
		time.Sleep(quiet)
		return !heard()
	})
}

// looks requires that nothing sticks out of a desk's screen or a phone's, and keeps a picture of each if asked to.
func (c *console) looks(name string) {
	c.rig.Helper()
	for _, size := range [][2]int64{{390, 800}, {1440, 860}} {
		c.run(chromedp.EmulateViewport(size[0], size[1]))
		c.rig.within(0, fmt.Sprint(name, " fits a width of ", size[0]), func() bool {
			return evaluate[bool](c, `[document.documentElement, ...document.querySelectorAll("main, .panel")].every(e => e.scrollWidth <= e.clientWidth)`)
		})
		if *screenshots != "" {
			time.Sleep(1100 * ms)
			picture := must(chromedp.Run(c.ctx, chromedp.CaptureScreenshot()))
			if err := os.WriteFile(filepath.Join(*screenshots, fmt.Sprint(name, "-", size[0], ".png")), picture, 0o600); err != nil {
				c.rig.Fatal(err)
			}
		}
	}
}
