// Package body reads the bodies of SIP requests, whole or multipart.
package body

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"strings"
)

// The media types that are understood.
const (
	SDP       = "application/sdp"
	MCPTTInfo = "application/vnd.3gpp.mcptt-info+xml"
	Multipart = "multipart/mixed"
	PIDF      = "application/pidf+xml"
)

const (
	maxParts = 16
	maxDepth = 3
)

// ErrUnsupported means that a part which may not be skipped is of an unknown type.
var ErrUnsupported = errors.New("unsupported body type")

// Content is what a body holds.
type Content struct {
	SDP   []byte // nil if there is none
	Group string // the URI of the group that an MCPTT client calls

	// Message is the content of an instant message, and MessageType its Content-Type.
	Message     []byte
	MessageType string

	presence []byte
	instant  bool // the body is that of a MESSAGE
	parts    int
}

// ReadMessage takes the body of a MESSAGE.
func ReadMessage(contentType string, data []byte) (Content, error) {
	c := Content{instant: true}
	err := c.read(cmp.Or(contentType, "text/plain"), "", data, 1)
	return c, err
}

// Presence returns the presence document of any body, or nil.
func Presence(contentType string, data []byte) []byte {
	c := Content{instant: true} // so that no part stops the search
	_ = c.read(contentType, "", data, 1)
	return c.presence
}

// Read takes a body with the values of its Content-Type and Content-Disposition.
func Read(contentType, disposition string, data []byte) (Content, error) {
	var c Content
	if contentType == "" {
		contentType = SDP
	}
	err := c.read(contentType, disposition, data, 1)
	return c, err
}

func (c *Content) read(contentType, disposition string, data []byte, depth int) error {
	if c.parts++; c.parts > maxParts || depth > maxDepth {
		return fmt.Errorf("the body has more than %d parts or %d levels", maxParts, maxDepth)
	}
	kind, parameters, _ := mime.ParseMediaType(contentType) // kind survives a bad parameter
	switch {
	case len(bytes.TrimSpace(data)) == 0:
	case kind == SDP:
		if c.SDP == nil {
			c.SDP = data
		}
	case kind == PIDF:
		c.presence = data
	case kind == MCPTTInfo:
		return c.readGroup(data)
	case strings.HasPrefix(kind, "multipart/"):
		return c.readParts(multipart.NewReader(bytes.NewReader(data), parameters["boundary"]), depth)
	case strings.HasPrefix(kind, "application/vnd.3gpp.") && depth > 1:
		// MCPTT clients add their location and more, and do not mark it as optional.
	case c.instant:
		if c.Message == nil {
			c.Message, c.MessageType = data, contentType
		}
	case !strings.Contains(strings.ToLower(strings.ReplaceAll(disposition, " ", "")), "handling=optional"):
		return fmt.Errorf("%w %.80s", ErrUnsupported, kind)
	}
	return nil
}

func (c *Content) readParts(parts *multipart.Reader, depth int) error {
	for {
		part, err := parts.NextRawPart()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a body that was cut short
			return nil
		}
		var data []byte
		if err == nil {
			data, err = io.ReadAll(part)
		}
		if err != nil {
			return errors.New("the multipart body is malformed")
		}
		if err := c.read(part.Header.Get("Content-Type"), part.Header.Get("Content-Disposition"), data, depth+1); err != nil {
			return err
		}
	}
}

func (c *Content) readGroup(data []byte) error {
	var info struct {
		Called struct {
			Wrapped string `xml:"mcpttURI"`
			Bare    string `xml:",chardata"` // as the first release had it
		} `xml:"mcptt-Params>mcptt-request-uri"`
	}
	if xml.Unmarshal(bytes.TrimSpace(data), &info) != nil {
		return errors.New("the mcptt-info body is not well-formed XML in UTF-8")
	}
	c.Group = strings.TrimSpace(info.Called.Wrapped + info.Called.Bare)
	return nil
}

// Key returns the key of an INFO body, in either of the two forms in use, or zero.
func Key(contentType string, data []byte) (key byte, err error) {
	text := string(data)
	switch kind, _, _ := mime.ParseMediaType(contentType); kind {
	case "application/dtmf":
	case "application/dtmf-relay":
		text = ""
		for line := range strings.Lines(string(data)) {
			if name, value, _ := strings.Cut(line, "="); strings.EqualFold(strings.TrimSpace(name), "signal") {
				text = value
			}
		}
	default:
		return 0, ErrUnsupported
	}
	const keys = "0123456789*#ABCD"
	text = strings.ToUpper(strings.TrimSpace(text))
	for code := range len(keys) {
		if text == keys[code:code+1] || text == fmt.Sprint(code) {
			return keys[code], nil
		}
	}
	return 0, errors.New("the body names no key")
}
