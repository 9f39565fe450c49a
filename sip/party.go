package sip

import (
	"encoding/hex"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	sipgo "github.com/emiago/sipgo/sip"
)

// maxUserToUser is the most that ISDN can carry.
const maxUserToUser = 129

var (
	visualSeparators = strings.NewReplacer("-", "", ".", "", "(", "", ")", "")
	userDelimiters   = strings.NewReplacer("@", "%40", ":", "%3A")
)

// Party is how one end of a call is presented to the other.
type Party struct {
	Number string
	Name   string
	Kind   string // the URI's user parameter, such as "gsmr" or "phone"

	// Private hides number and name from all but a trusted peer (RFC 3323).
	Private bool

	// UserToUser is GSM-R user-to-user information, from its protocol discriminator on (RFC 7433).
	UserToUser []byte

	// Location is only ever read, and never sent.
	Location *Location
}

func (p Party) shown() Party {
	if p.Private {
		return Party{Number: "anonymous", Name: "Anonymous", Private: true}
	}
	return p
}

// address returns the party as a name and URI on our host.
func (p Party) address(host netip.Addr) string {
	uri := sipgo.Uri{User: escapeUser(p.Number), Host: host.String()}
	if p.Private {
		uri.Host = "anonymous.invalid"
	}
	if p.Kind != "" {
		uri.UriParams.Add("user", escapeUser(p.Kind))
	}
	if p.Name == "" {
		return "<" + uri.String() + ">"
	}
	return quoted(p.Name) + " <" + uri.String() + ">"
}

// headers assert the party's identity, unless that is private and the peer is not trusted.
func (p Party) headers(host netip.Addr, trusted bool) (headers []sipgo.Header) {
	if p.Private {
		headers = append(headers, sipgo.NewHeader("Privacy", "id"))
	}
	if p.Private && !trusted {
		return headers
	}
	if p.Private = false; p.Number != "" {
		headers = append(headers, sipgo.NewHeader("P-Asserted-Identity", p.address(host)))
	}
	return append(headers, userToUserHeaders(p.UserToUser)...)
}

// partyOf reads what a message claims of its sender. Number is the asserted one, if any.
func partyOf(message sipgo.Message) Party {
	p := Party{UserToUser: userToUserOf(message), Location: locationOf(message)}
	if asserted := headerText(message, "P-Asserted-Identity"); asserted != "" {
		p.Number = userInAddress(asserted)
	}
	privacy := strings.FieldsFunc(strings.ToLower(headerText(message, "Privacy")), func(r rune) bool { return r == ';' || r == ',' || r == ' ' })
	p.Private = slices.Contains(privacy, "id") || slices.Contains(privacy, "user") || slices.Contains(privacy, "header")
	return p
}

func userToUserHeaders(content []byte) []sipgo.Header {
	if len(content) == 0 {
		return nil
	}
	return []sipgo.Header{sipgo.NewHeader("User-to-User", strings.ToUpper(hex.EncodeToString(content))+";encoding=hex;content=gsmr-uui")}
}

func userToUserOf(message sipgo.Message) []byte {
	for _, header := range headerValues(message, "User-to-User") {
		text, parameters := splitParameters(header)
		content, err := hex.DecodeString(strings.Trim(text, `"`))
		if kind := parameters["content"]; err == nil && len(content) <= maxUserToUser && (kind == "" || strings.EqualFold(kind, "gsmr-uui")) {
			return content
		}
	}
	return nil
}

// userInAddress returns the user of the first address in a header's value.
func userInAddress(text string) string {
	uri, _ := uriInAddress(text)
	return userOf(uri)
}

func uriInAddress(text string) (uri sipgo.Uri, ok bool) {
	if name, named := strings.CutPrefix(text, `"`); named {
		_, text, _ = strings.Cut(strings.ReplaceAll(name, `\"`, ""), `"`)
	}
	if _, rest, bracketed := strings.Cut(text, "<"); bracketed {
		text, _, _ = strings.Cut(rest, ">")
	} else {
		text, _, _ = strings.Cut(text, ",")
	}
	err := sipgo.ParseUri(strings.TrimSpace(text), &uri)
	return uri, err == nil
}

// userOf returns the number or name in a sip: or tel: URI, unescaped, and without
// the parameters and visual separators that gateways add.
func userOf(uri sipgo.Uri) string {
	user, isNumber := uri.User, uri.UriParams.GetOr("user", "") == "phone"
	if strings.EqualFold(uri.Scheme, "tel") {
		user, isNumber = uri.Raw(), true
	}
	user, _, _ = strings.Cut(user, ";")
	if plain, err := url.PathUnescape(user); err == nil {
		user = plain
	}
	if isNumber {
		user = visualSeparators.Replace(user)
	}
	return user
}

func escapeUser(user string) string {
	return userDelimiters.Replace(url.PathEscape(user))
}
