// Package cpim wraps instant messages (RFC 3862) and their receipts (RFC 5438).
package cpim

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"strings"
	"time"
)

// The media types.
const (
	Type        = "message/cpim"
	ReceiptType = "message/imdn+xml"
)

const imdnSpace = "urn:ietf:params:imdn"

// Envelope is a message with what CPIM says around it. From and To are addresses, fit for a header.
type Envelope struct {
	From, To string
	ID       string
	Time     time.Time

	AsksDelivery, AsksDisplay bool

	ContentType string
	Content     []byte
}

// Parse takes either kind of line end.
func Parse(data []byte) (Envelope, error) {
	outer, rest, whole := cutHeaders(data)
	inner, content, complete := cutHeaders(rest)
	if len(outer) == 1 && strings.EqualFold(valueOf(outer, "Content-Type"), Type) { // as in the RFC's own example
		return parseBlocks(inner, content)
	}
	if !whole || !complete {
		return Envelope{}, errMalformed
	}
	return parseBlocks(outer, rest)
}

var errMalformed = errors.New("the CPIM body lacks its two blocks of headers")

func parseBlocks(outer []string, rest []byte) (Envelope, error) {
	inner, content, whole := cutHeaders(rest)
	if !whole {
		return Envelope{}, errMalformed
	}
	prefix := "imdn."
	for _, line := range outer {
		if fields := strings.Fields(line); len(fields) == 3 && fields[0] == "NS:" && fields[2] == "<"+imdnSpace+">" {
			prefix = fields[1] + "."
		}
	}
	asked := valueOf(outer, prefix+"Disposition-Notification")
	e := Envelope{
		ID: valueOf(outer, prefix+"Message-ID"), ContentType: valueOf(inner, "Content-Type"), Content: content,
		AsksDelivery: strings.Contains(asked, "positive-delivery"), AsksDisplay: strings.Contains(asked, "display"),
	}
	e.Time, _ = time.Parse(time.RFC3339, valueOf(outer, "DateTime")) // it only goes back in receipts
	return e, nil
}

func cutHeaders(data []byte) (lines []string, rest []byte, whole bool) {
	for line := range bytes.Lines(data) {
		data = data[len(line):]
		text := strings.TrimRight(string(line), "\r\n")
		if text == "" {
			return lines, data, true
		}
		lines = append(lines, text)
	}
	return lines, nil, false
}

func valueOf(lines []string, name string) string {
	for _, line := range lines {
		if key, value, _ := strings.Cut(line, ":"); strings.EqualFold(key, name) {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

// Bytes returns the body.
func (e Envelope) Bytes() []byte {
	text := fmt.Appendf(nil, "From: %s\r\nTo: %s\r\nNS: imdn <%s>\r\nimdn.Message-ID: %s\r\nDateTime: %s\r\n", e.From, e.To, imdnSpace, e.ID, e.Time.UTC().Format(time.RFC3339))
	var asked []string
	if e.AsksDelivery {
		asked = append(asked, "positive-delivery")
	}
	if e.AsksDisplay {
		asked = append(asked, "display")
	}
	if asked != nil {
		text = fmt.Appendf(text, "imdn.Disposition-Notification: %s\r\n", strings.Join(asked, ", "))
	}
	text = fmt.Appendf(text, "\r\nContent-Type: %s\r\n", e.ContentType)
	if e.ContentType == ReceiptType {
		text = append(text, "Content-Disposition: notification\r\n"...)
	}
	return fmt.Appendf(text, "Content-Length: %d\r\n\r\n%s", len(e.Content), e.Content)
}

// Receipt says what has become of a message.
type Receipt struct {
	XMLName   xml.Name  `xml:"imdn"`
	Space     string    `xml:"xmlns,attr"`
	MessageID string    `xml:"message-id"`
	Time      string    `xml:"datetime"`
	Recipient string    `xml:"recipient-uri,omitempty"`
	Original  string    `xml:"original-recipient-uri,omitempty"`
	Delivery  *Delivery `xml:"delivery-notification"`
	Display   *Display  `xml:"display-notification"`
}

// Delivery is positive if its one status is there.
type Delivery struct {
	Delivered *struct{} `xml:"status>delivered"`
}

// Display is positive if its one status is there.
type Display struct {
	Displayed *struct{} `xml:"status>displayed"`
}

// ParseReceipt reads the content of a [ReceiptType].
func ParseReceipt(content []byte) (r Receipt, err error) {
	if xml.Unmarshal(bytes.TrimSpace(content), &r) != nil {
		return r, errors.New("the receipt is not well-formed IMDN")
	}
	r.MessageID = strings.TrimSpace(r.MessageID)
	return r, nil
}

// Bytes returns the content of a [ReceiptType].
func (r Receipt) Bytes() []byte {
	r.Space = "urn:ietf:params:xml:ns:imdn"
	content, _ := xml.Marshal(r) // it holds only text
	return append([]byte(xml.Header), content...)
}
