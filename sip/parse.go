package sip

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	sipgo "github.com/emiago/sipgo/sip"
)

const (
	maxMessage = 32 << 10
	maxCallID  = 512 // a cluster remembers each for minutes, before any login

	// malformedHeader stands in for a header that could not be read, and names it.
	malformedHeader = "Railbridge-Malformed"
)

var parser = newParser()

// newParser reads on past a bad header, so that the request can be answered,
// and knows the compact names that sipgo does not.
func newParser() *sipgo.Parser {
	parsers := make(map[string]sipgo.HeaderParser)
	for name, parse := range sipgo.DefaultHeadersParser() {
		parsers[name] = forgiving(parse)
	}
	// Without its length, a stream cannot be read on.
	parsers["l"], parsers["content-length"] = sipgo.DefaultHeadersParser()["l"], sipgo.DefaultHeadersParser()["l"]
	for short, long := range map[string]string{
		"k": "Supported", "x": "Session-Expires", "o": "Event", "r": "Refer-To", "refer-to": "Refer-To",
		"referred-by": "Referred-By", "c": "Content-Type", "content-type": "Content-Type",
	} {
		parsers[short] = func(_ []byte, value string) (sipgo.Header, error) { return sipgo.NewHeader(long, value), nil }
	}
	p := sipgo.NewParser(sipgo.WithHeadersParsers(parsers))
	p.MaxMessageLength = maxMessage
	return p
}

func forgiving(parse sipgo.HeaderParser) sipgo.HeaderParser {
	return func(name []byte, value string) (header sipgo.Header, err error) {
		defer func() {
			// sipgo reports a list by an error of a type that it does not export.
			if recover() != nil || err != nil && err.Error() != "comma detected" {
				header, err = sipgo.NewHeader(malformedHeader, string(name)), nil
			}
		}()
		header, err = parse(name, value)
		tidyParameters(header)
		return header, err
	}
}

// tidyParameters drops the spaces and capitals that RFC 3261 §7.3.1 allows, and that sipgo takes for part of a name.
func tidyParameters(header sipgo.Header) {
	var parameters *sipgo.HeaderParams
	switch h := header.(type) {
	case *sipgo.FromHeader:
		parameters = &h.Params
	case *sipgo.ToHeader:
		parameters = &h.Params
	case *sipgo.ContactHeader:
		parameters = &h.Params
	case *sipgo.ViaHeader:
		parameters = &h.Params
	default:
		return
	}
	for i, p := range *parameters {
		(*parameters)[i] = sipgo.HeaderKV{K: strings.ToLower(strings.TrimSpace(p.K)), V: strings.TrimSpace(p.V)}
	}
	*parameters = slices.DeleteFunc(*parameters, func(p sipgo.HeaderKV) bool { return p.K == "" })
}

var (
	requestLine   = regexp.MustCompile(`^([A-Z]+) [^\r\n]* SIP/2\.0\r\n`)
	viaHeader     = regexp.MustCompile(`(?im)^v(ia)?[ \t]*:`)
	echoedHeaders = regexp.MustCompile(`(?im)^(via|v|from|f|to|t|call-id|i|cseq)[ \t]*:[^\x00-\x1f]{1,512}\r\n`)
)

// parseDatagram returns the message, or else the response that refuses it, if it can have one.
func parseDatagram(data []byte) (message sipgo.Message, refusal []byte) {
	data = bytes.TrimLeft(data, "\r\n")
	if line, _, _ := bytes.Cut(data, []byte("\n")); !bytes.HasSuffix(line, []byte("\r")) {
		if head, body, found := bytes.Cut(data, []byte("\n\n")); found {
			data = bytes.Join([][]byte{bytes.ReplaceAll(head, []byte("\n"), []byte("\r\n")), body}, []byte("\r\n\r\n"))
		}
	}
	message, err := parser.ParseSIP(data)
	if err == nil {
		return message, nil
	}
	const mostEchoed = 12
	head, _, _ := bytes.Cut(data, []byte("\n\r\n"))
	start, headers := requestLine.FindSubmatch(data), echoedHeaders.FindAll(append(bytes.Clone(head), '\n'), mostEchoed)
	if start == nil || string(start[1]) == "ACK" || !viaHeader.Match(bytes.Join(headers, nil)) {
		return nil, nil
	}
	status, cause := sipgo.StatusBadRequest, "the message is malformed"
	if errors.Is(err, sipgo.ErrMessageTooLarge) && len(data) > maxMessage {
		status, cause = sipgo.StatusMessageTooLarge, fmt.Sprintf("a message may have %d bytes", maxMessage)
	} else if errors.Is(err, sipgo.ErrParseReadBodyIncomplete) || errors.Is(err, sipgo.ErrMessageTooLarge) {
		cause = "the body is shorter than Content-Length"
	}
	return nil, fmt.Appendf(nil, "SIP/2.0 %d %s\r\n%s%s\r\nContent-Length: 0\r\n\r\n", status, reasonPhrases[status], bytes.Join(headers, nil), warning(cause))
}

// headerText returns the first header of a name, or nothing.
func headerText(message sipgo.Message, name string) string {
	for _, header := range message.GetHeaders(name) {
		return header.Value()
	}
	return ""
}

// headerTokens returns the lower-case items of all headers of a name.
func headerTokens(message sipgo.Message, name string) (tokens []string) {
	for _, header := range message.GetHeaders(name) {
		tokens = append(tokens, strings.FieldsFunc(strings.ToLower(header.Value()), func(r rune) bool { return r <= ' ' || r == ',' })...)
	}
	return tokens
}

// splitParameters parts a header's value from its parameters, whose names it puts in lower case.
func splitParameters(text string) (value string, parameters map[string]string) {
	value, rest, _ := strings.Cut(text, ";")
	parameters = make(map[string]string)
	for parameter := range strings.SplitSeq(rest, ";") {
		name, text, _ := strings.Cut(parameter, "=")
		parameters[strings.ToLower(strings.TrimSpace(name))] = strings.Trim(text, " \t\"")
	}
	return strings.TrimSpace(value), parameters
}
