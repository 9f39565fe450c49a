package cpim

import (
	"bytes"
	"testing"
)

const sample = "From: <im:a@b>\nNS: n <urn:ietf:params:imdn>\nn.Message-ID: 34jk\nn.Disposition-Notification: negative-delivery, display\n\nContent-type: text/plain\n\nHello\n\nagain"

func TestAnyPrefixAndLineEnd(t *testing.T) {
	for _, body := range []string{sample, "Content-Type: message/cpim\r\n\r\n" + sample} {
		if e, err := Parse([]byte(body)); err != nil || e.ID != "34jk" || e.AsksDelivery || !e.AsksDisplay || e.ContentType != "text/plain" || string(e.Content) != "Hello\n\nagain" {
			t.Errorf("%+v, %v", e, err)
		}
	}
	if _, err := Parse([]byte("From: <im:a@b>\r\n\r\nHello")); err == nil {
		t.Error("a body with one block of headers was taken")
	}
}

func TestAFailureIsNoDelivery(t *testing.T) {
	r, err := ParseReceipt([]byte(`<imdn><message-id> 7 </message-id><delivery-notification><status><failed/></status></delivery-notification></imdn>`))
	if err != nil || r.MessageID != "7" || r.Delivery.Delivered != nil {
		t.Errorf("%+v, %v", r, err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sample))
	f.Add(Receipt{MessageID: "1", Display: &Display{Displayed: new(struct{})}}.Bytes())
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = Parse(data)
		_, _ = ParseReceipt(data)
		// No content can pass for a header.
		if e, err := Parse(Envelope{ID: "1", ContentType: "text/plain", Content: data}.Bytes()); err != nil || e.ID != "1" || e.AsksDisplay || !bytes.Equal(e.Content, data) {
			t.Errorf("%+v, %v", e, err)
		}
	})
}
