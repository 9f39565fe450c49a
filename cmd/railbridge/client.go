package main

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"
	"unicode"
)

// client has the flags of the commands that talk to a running bridge. Secrets come only from variables, which a process list does not show.
type client struct {
	URL  *url.URL `env:"RAILBRIDGE_URL" default:"http://127.0.0.1:8080" help:"The bridge's HTTP address."`
	User string   `env:"RAILBRIDGE_USER" help:"The user, whose password is in RAILBRIDGE_PASSWORD. Or set RAILBRIDGE_TOKEN. The demo needs neither."`
	CA   string   `env:"RAILBRIDGE_CA" name:"ca" placeholder:"FILE" help:"The PEM authority of the bridge's certificate, if the system does not know it."`
	JSON bool     `name:"json" help:"Print the API's JSON as it is."`
}

// errRefused is what trying again would not mend.
var errRefused = errors.New("the bridge refuses")

func (c *client) get(ctx context.Context, path string, headers map[string]string) (*http.Response, error) {
	transport := &http.Transport{ResponseHeaderTimeout: 10 * time.Second, DisableKeepAlives: true}
	if c.CA != "" {
		pem, err := os.ReadFile(c.CA)
		transport.TLSClientConfig = &tls.Config{RootCAs: x509.NewCertPool()}
		if err != nil || !transport.TLSClientConfig.RootCAs.AppendCertsFromPEM(pem) {
			return nil, errors.Join(fmt.Errorf("--ca: %s holds no PEM certificate", c.CA), err)
		}
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, c.URL.JoinPath("api/v1", path).String(), nil)
	if err != nil {
		return nil, err
	}
	for name, value := range headers {
		request.Header.Set(name, value)
	}
	switch token := os.Getenv("RAILBRIDGE_TOKEN"); {
	case c.User != "":
		request.SetBasicAuth(c.User, os.Getenv("RAILBRIDGE_PASSWORD"))
	case token != "":
		request.Header.Set("Authorization", "Bearer "+token)
	default:
		request.SetBasicAuth("admin", "demo-admin")
	}
	response, err := transport.RoundTrip(request)
	if err != nil {
		return nil, fmt.Errorf("no bridge answers at %s; name it with --url: %w", c.URL.Redacted(), err)
	}
	if response.StatusCode == http.StatusOK {
		return response, nil
	}
	defer response.Body.Close()
	problem := struct{ Detail string }{response.Status}
	if _ = json.NewDecoder(response.Body).Decode(&problem); response.StatusCode == http.StatusUnauthorized {
		problem.Detail = "give --user and RAILBRIDGE_PASSWORD, or RAILBRIDGE_TOKEN, and check them"
	}
	return nil, fmt.Errorf("%w: %s", errRefused, printable(problem.Detail))
}

// printable keeps a caller's text from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return '?'
		}
		return r
	}, text)
}
