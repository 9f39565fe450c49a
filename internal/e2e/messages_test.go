package e2e

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/alert"
	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/internal/testphone"
	"github.com/railbridge/railbridge/internal/wav"
)

// texts sends a MESSAGE outside any call.
func (r *rig) texts(status int, user, contentType, text string) *phone {
	r.Helper()
	p := r.newPhone(user, testphone.Behaviour{})
	p.expect(status, testphone.Request{Method: "MESSAGE", Number: "299", Body: text, ContentType: contentType})
	return p
}

func (r *rig) awaitReceipts(limit time.Duration, as string, id int, want string) {
	r.Helper()
	r.within(limit, "the receipts are "+want, func() bool {
		var states []string
		for _, receipt := range get[[]alert.Message](r, as, "/alerts/"+r.alert().ID+"/messages")[id-1].Receipts {
			states = append(states, receipt.Name+" "+receipt.State)
		}
		return strings.Join(states, ", ") == want
	})
}

func receipt(message testphone.Received, kind, status string) string {
	id := regexp.MustCompile(`imdn.Message-ID: (\S+)`).FindSubmatch(message.Body())[1]
	return "From: <sip:a@b>\r\nTo: <sip:299@b>\r\nNS: r <urn:ietf:params:imdn>\r\nr.Message-ID: 1\r\n\r\nContent-Type: message/imdn+xml\r\nContent-Disposition: notification\r\n\r\n" +
		fmt.Sprintf(`<imdn xmlns="urn:ietf:params:xml:ns:imdn"><message-id>%s</message-id><%s-notification><status><%s/></status></%[2]s-notification></imdn>`, id, kind, status)
}

func TestATextReachesAllWithItsSenderAndItsReceipts(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		r.texts(480, "driver1", "text/plain", "too early")
		_, driver, desk := r.northernEmergency()
		desk.IgnoreRequests()
		sender := r.texts(200, "driver1", "message/cpim", "From: <sip:a@b>\r\nTo: <sip:299@b>\r\nNS: imdn <urn:ietf:params:imdn>\r\nimdn.Message-ID: mine\r\n"+
			"imdn.Disposition-Notification: positive-delivery, display\r\n\r\nContent-Type: text/plain\r\n\r\nTree on the line <b>\r\nVia: x")
		text := "train 4711, leading driver, north km 33.4: Tree on the line <b>"
		got := driver.gets(20*ms, "MESSAGE", "From: \"EMERGENCY north\" <sip:299@", "q735.0", "message/cpim", "Disposition-Notification: positive-delivery, display", text)
		r.awaitReceipts(20*ms, "admin", 1, "controller1 pending, driver2 delivered")

		// A phone that knows no CPIM gets plain text.
		desk.Respond(desk.gets(0, "MESSAGE"), 415, "")
		desk.Respond(desk.gets(20*ms, "MESSAGE", "Content-Type: text/plain;charset=UTF-8\r\nContent-Length", text, "CSeq: 2"), 200, "")
		r.texts(200, "driver2", "message/cpim", receipt(got, "display", "displayed"))
		r.texts(200, "driver3", "message/cpim", receipt(got, "display", "displayed"))
		r.awaitReceipts(20*ms, "driver1", 1, "controller1 delivered, driver2 read")
		sender.gets(20*ms, "MESSAGE", "<message-id>mine<", "<recipient-uri>sip:20471201@", "<displayed>")
		sender.gets(20*ms, "MESSAGE", "<message-id>mine<", "<recipient-uri>sip:71000101@", "<delivered>")
		r.texts(200, "driver2", "text/plain", "?").gets(20*ms, "MESSAGE", "read: driver2; delivered: controller1")

		path := "/alerts/" + r.alert().ID + "/messages"
		message := decode[alert.Message](r.api(200, "controller1", "PUT "+path+"/1/read", nil))
		require(r, "the message", fmt.Sprint(message.From.Name, " ", message.From.Location, " ", message.Unread), "driver1 north km 33.4 0")
		r.api(403, "driver3", "GET "+path, nil)
		r.api(403, "driver3", "POST "+path, `{"text": "hello"}`)
		r.texts(480, "driver3", "text/plain", "not my alert")
		r.texts(403, "guest", "text/plain", "hello")
		r.texts(413, "driver1", "text/plain", strings.Repeat("x", 1001))
		r.texts(415, "driver1", "text/html", "<b>")
		r.texts(400, "driver1", "text/plain", "\xff")
	})
}

func TestLateJoinersGetTheEarlierMessagesInOrder(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		path := r.raise(detector, `{"areas": ["north"], "voice": "manual"}`) + "/messages"
		r.api(201, detector, "POST "+path, `{"text": "Rockfall at km 30"}`)
		r.api(201, "controller1", "POST "+path, `{"predefined": "stop"}`)
		r.texts(200, "driver1", "text/plain;charset=ISO-8859-1", "#standing")
		for _, bad := range []string{`{}`, `{"predefined": "dance"}`, `{"text": "a", "predefined": "stop"}`, `{"text": "\u001b[2J"}`} {
			r.api(422, "controller1", "POST "+path, bad)
		}
		late, away := r.registered("driver3"), r.registered("driver2")
		r.moveTo("driver3", 50.3)
		for _, p := range []*phone{late, away} {
			p.gets(2100*ms, "MESSAGE", "My train is standing.")
			var all string
			for _, message := range p.Received("MESSAGE") {
				all += string(message.Body())
			}
			require(r, "in order", regexp.MustCompile(`(?s)hazard-detector: Rockfall.*All trains stop at once.*is standing`).MatchString(all), true)
		}
		r.awaitReceipts(20*ms, "admin", 2, "driver1 pending, driver2 delivered, driver3 delivered")
		r.api(204, detector, "DELETE "+strings.TrimSuffix(path, "/messages"), nil)
		r.api(409, "controller1", "POST "+path, `{"text": "too late"}`)
	})
}

func wavOf(hz float64) []byte {
	pcm := audiotest.Sine(audiotest.Wide(hz), -12).Render(0, 2*audiotest.Rate)
	return must(binary.Append(wav.Header(16000, int64(2*len(pcm))), binary.LittleEndian, pcm))
}

func TestAVoicePromptIsPlayedToAllAndToLateJoiners(t *testing.T) {
	prompt := writeFile(t, t.TempDir(), "stop.wav", string(wavOf(voiceC)))
	everywhere(t, demoBut(`stop at once."`, `stop at once.", prompt: `+prompt)+"tones: {attention: 2100/300ms}\n", func(r *rig) {
		_, driver, desk := r.northernEmergency()
		path := "/alerts/" + r.alert().ID
		r.api(422, "controller1", "POST "+path+"/prompts", []byte("ID3 an MP3"))
		r.api(201, detector, "POST "+path+"/prompts", wavOf(voiceD))
		driver.hears(2*time.Second, voiceD)
		desk.hears(time.Second, voiceD)
		r.awaitReceipts(2*time.Second, "admin", 1, "controller1 delivered, driver1 delivered, driver2 delivered")
		r.api(201, "controller1", "POST "+path+"/messages", `{"predefined": "stop"}`)
		driver.hears(time.Second, voiceC)
		driver.gets(0, "MESSAGE", "All trains stop")
		driver.stopsHearing(1100*ms, 300*ms, voiceC)

		late := r.registered("driver3")
		r.moveTo("driver3", 50.3)
		since := time.Now()
		late.answers(20*ms).hears(3*time.Second, attentionHz, voiceD, voiceC)
		driver.heardNo(since, voiceC, voiceD)
	})
}

func TestAttachmentsHaveASizeLimitAndStayFiles(t *testing.T) {
	everywhere(t, demoBut("    emergency:\n", "    emergency:\n      attachment_mib: 1\n"), func(r *rig) {
		_, driver, _ := r.northernEmergency()
		path := "/alerts/" + r.alert().ID
		picture := append([]byte("\x89PNG\r\n\x1a\n"), bytes.Repeat([]byte{7}, 1<<20-8)...)
		sent := decode[alert.Message](r.api(201, "driver1", "POST "+path+"/attachments?text=Look&name=..%2F..%2Fa%22%0D%0Ab.png", picture))
		require(r, "the file", fmt.Sprint(*sent.File), `{a"b.png image/png 1048576 `+r.alert().ID+` attachment-1.png}`)
		driver.gets(20*ms, "MESSAGE", `Look [attached: a"b.png`)
		got := r.api(200, "driver2", "GET "+path+"/messages/1/attachment", nil)
		require(r, "what comes back", fmt.Sprint(bytes.Equal(got.body, picture), got.header["Content-Disposition"]), `true [inline; filename="a\"b.png"]`)
		r.awaitReceipts(20*ms, "admin", 1, "controller1 pending, driver2 delivered")

		r.api(413, "driver1", "POST "+path+"/attachments", append(picture, 0))
		r.api(403, "driver3", "POST "+path+"/attachments", []byte("x"))
		r.api(403, "driver3", "GET "+path+"/messages/1/attachment", nil)
		r.api(201, "driver1", "POST "+path+"/attachments?name=a.png", []byte("<html><script>alert(1)</script>"), "Content-Type: text/html")
		header := r.api(200, "driver2", "GET "+path+"/messages/2/attachment", nil).header
		require(r, "markup", header.Get("Content-Type")+" "+header.Get("Content-Disposition"), "application/octet-stream attachment; filename=a.png")
	})
}
