package api

import (
	"errors"
	"net/http"
	"net/netip"

	"github.com/danielgtaylor/huma/v2"

	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/webphone"
)

// Offer is a browser's side of a WebRTC connection.
type Offer struct {
	Offer string `json:"offer" maxLength:"20000" doc:"SDP with one audio stream. It needs no candidates"`
}

// NewLine is a call to make.
type NewLine struct {
	Callee
	Offer
}

// Connection is the bridge's side of a WebRTC connection.
type Connection struct {
	Line   webphone.LineView `json:"line"`
	Answer string            `json:"answer"`
}

// Hold puts a line on hold, or takes it back.
type Hold struct {
	Held bool `json:"held"`
}

// Keys are pressed one after another.
type Keys struct {
	Keys string `json:"keys" pattern:"^[0-9*#A-D]{1,32}$"`
}

// PhoneSettings is what a console needs to be a phone.
type PhoneSettings struct {
	ICEServers []ICEServer `json:"ice_servers"`
	Warning    []ToneStep  `json:"warning" doc:"The tone to sound when the bridge is lost during AVC"`
}

// ICEServer is as a browser's RTCIceServer.
type ICEServer struct {
	URLs       string `json:"urls"`
	Username   string `json:"username,omitempty"`
	Credential string `json:"credential,omitempty"`
}

// ToneStep is a pitch, or with zero a pause.
type ToneStep struct {
	Hz      float64 `json:"hz"`
	Seconds float64 `json:"seconds"`
}

// PhonePath names one of the caller's phones.
type PhonePath struct {
	Phone string `path:"phone" pattern:"^[0-9A-Za-z-]{1,64}$" doc:"Chosen by the client"`
}

// LinePath names a line of it.
type LinePath struct {
	PhonePath
	Line string `path:"line" maxLength:"64"`
}

func (a *API) phoneOf(c *caller, id string) (*webphone.Phone, error) {
	if !a.loginOf(c).HasPhone {
		return nil, huma.Error403Forbidden("that is only for users who have a phone")
	}
	source, _ := netip.ParseAddrPort(c.request.RemoteAddr)
	phone, err := a.bridge.Browsers().Phone(c.Name, id, source)
	return phone, lineProblem(err, 0)
}

// lineProblem gives the status otherwise to an error that is not the exchange's own.
func lineProblem(err error, otherwise int) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, webphone.ErrTooMany):
		otherwise = http.StatusTooManyRequests
	case errors.Is(err, webphone.ErrNoLine):
		otherwise = http.StatusNotFound
	case errors.Is(err, webphone.ErrState):
		otherwise = http.StatusConflict
	}
	return huma.NewError(otherwise, err.Error())
}

func (a *API) onLine(c *caller, path LinePath, otherwise int, act func(*webphone.Line) error) error {
	phone, err := a.phoneOf(c, path.Phone)
	if err != nil {
		return err
	}
	line, err := phone.Line(path.Line)
	if err == nil {
		err = act(line)
	}
	return lineProblem(err, otherwise)
}

func (a *API) dial(c *caller, in *struct {
	PhonePath
	Body NewLine
},
) (*body[Connection], error) {
	phone, err := a.phoneOf(c, in.Phone)
	if err != nil {
		return nil, err
	}
	var answer string
	line, err := phone.NewLine()
	if err == nil {
		answer, err = line.Dial(in.Body.Number, in.Body.Offer.Offer)
	}
	if err != nil {
		return nil, lineProblem(err, http.StatusUnprocessableEntity)
	}
	a.bridge.DialFrom(c.Name, phone, line, in.Body.Number)
	view, cause := line.Outcome()
	if view.State != webphone.Ended {
		return reply(Connection{view, answer}, nil)
	}
	if cause.Status != http.StatusForbidden && cause.Status != http.StatusNotFound && cause.Status != http.StatusServiceUnavailable { // SIP has the same three
		cause.Status = http.StatusConflict
	}
	return nil, huma.NewError(cause.Status, cause.Reason)
}

func phoneSettings(c *config.Config) PhoneSettings {
	settings := PhoneSettings{ICEServers: []ICEServer{}}
	for _, server := range c.WebRTC.ICEServers {
		settings.ICEServers = append(settings.ICEServers, ICEServer{server.URL, server.Username, server.Password})
	}
	for _, step := range c.Tones.Negative {
		settings.Warning = append(settings.Warning, ToneStep{step.Hz, step.Duration.Seconds()})
	}
	return settings
}

func (a *API) phoneRoutes() {
	route(a, "get-phone-settings", "GET /phones/settings", "What a console needs to be a phone", func(c *caller, _ *none) (*body[PhoneSettings], error) {
		return reply(phoneSettings(a.bridge.Config()), forbidUnless(c.Has(access.UsePhone), "users"))
	})

	route(a, "dial", "POST /phones/{phone}/lines", "Make a call over WebRTC", a.dial, status(http.StatusCreated))

	route(a, "connect-line", "PUT /phones/{phone}/lines/{line}/media", "Answer an incoming line, or connect an open one anew", func(c *caller, in *struct {
		LinePath
		Body Offer
	},
	) (*body[Connection], error) {
		var connection Connection
		err := a.onLine(c, in.LinePath, http.StatusUnprocessableEntity, func(line *webphone.Line) (err error) {
			connection.Answer, err = line.Connect(in.Body.Offer)
			connection.Line, _ = line.Outcome()
			return err
		})
		return reply(connection, err)
	})

	route(a, "hold-line", "PUT /phones/{phone}/lines/{line}/hold", "Hold a line, or take it back", func(c *caller, in *struct {
		LinePath
		Body Hold
	},
	) (*none, error) {
		return done(a.onLine(c, in.LinePath, http.StatusForbidden, func(line *webphone.Line) error { return line.Hold(in.Body.Held) }))
	})

	route(a, "press-keys", "POST /phones/{phone}/lines/{line}/keys", "Press keys", func(c *caller, in *struct {
		LinePath
		Body Keys
	},
	) (*none, error) {
		return done(a.onLine(c, in.LinePath, http.StatusConflict, func(line *webphone.Line) error { return line.Press(in.Body.Keys) }))
	})

	route(a, "hang-up", "DELETE /phones/{phone}/lines/{line}", "Hang up, or decline", func(c *caller, in *LinePath) (*none, error) {
		return done(a.onLine(c, *in, http.StatusConflict, (*webphone.Line).Leave))
	})
}
