package sip

import (
	"cmp"
	"strings"

	sipgo "github.com/emiago/sipgo/sip"
)

var reasonPhrases = map[int]string{
	100: "Trying",
	180: "Ringing",
	200: "OK",
	202: "Accepted",
	400: "Bad Request",
	401: "Unauthorized",
	403: "Forbidden",
	404: "Not Found",
	405: "Method Not Allowed",
	408: "Request Timeout",
	413: "Request Entity Too Large",
	415: "Unsupported Media Type",
	420: "Bad Extension",
	422: "Session Interval Too Small",
	423: "Interval Too Brief",
	480: "Temporarily Unavailable",
	481: "Call/Transaction Does Not Exist",
	485: "Ambiguous",
	486: "Busy Here",
	487: "Request Terminated",
	488: "Not Acceptable Here",
	489: "Bad Event",
	491: "Request Pending",
	500: "Server Internal Error",
	503: "Service Unavailable",
	504: "Server Time-out",
	513: "Message Too Large",
	600: "Busy Everywhere",
	603: "Decline",
}

func reasonPhrase(status int) string { return cmp.Or(reasonPhrases[status], "Refused") }

func newResponse(request *sipgo.Request, status int, headers ...sipgo.Header) *sipgo.Response {
	response := sipgo.NewResponseFromRequest(request, status, reasonPhrase(status), nil)
	response.SipVersion = "SIP/2.0"
	response.AppendHeader(sipgo.NewHeader("Server", "Railbridge"))
	for _, header := range headers {
		response.AppendHeader(header)
	}
	return response
}

func allowHeader() sipgo.Header {
	return sipgo.NewHeader("Allow", "INVITE, ACK, CANCEL, BYE, OPTIONS, INFO, UPDATE, PRACK, REGISTER, SUBSCRIBE, REFER, MESSAGE")
}

// warning tells the peer the cause of a refusal in words.
func warning(text string) sipgo.Header {
	return sipgo.NewHeader("Warning", "399 railbridge "+quoted(text))
}

// quoted makes a quoted string that nothing in text can break out of.
func quoted(text string) string {
	return `"` + strings.Map(func(r rune) rune {
		if r < ' ' || r == 0x7f || r == '"' || r == '\\' {
			return ' '
		}
		return r
	}, text) + `"`
}
