package e2e

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"
)

// pipes is a listener whose connections let the fake clock advance.
type pipes struct {
	conns  chan net.Conn
	closed chan struct{}
}

func (p pipes) Addr() net.Addr { return &net.TCPAddr{} }
func (p pipes) Close() error   { close(p.closed); return nil }

func (p pipes) Accept() (net.Conn, error) {
	select {
	case conn := <-p.conns:
		return conn, nil
	case <-p.closed:
		return nil, net.ErrClosed
	}
}

func serveInMemory(t *testing.T, server *http.Server) *http.Client {
	listener := pipes{make(chan net.Conn), make(chan struct{})}
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() {
		_ = server.Close()
		time.Sleep(time.Second) // for connections that linger after a refused body
	})
	return &http.Client{Transport: &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) {
		ours, theirs := net.Pipe()
		listener.conns <- theirs
		return ours, nil
	}}}
}

// request logs in as a demo user, with "Bearer TOKEN", or not at all. A body other than bytes is sent as it is written.
func (r *rig) request(as, line string, body any, headers ...string) *http.Request {
	method, path, _ := strings.Cut(line, " ")
	content, isFile := body.([]byte)
	if body != nil && !isFile {
		content = fmt.Append(nil, body)
	}
	request := must(http.NewRequestWithContext(r.Context(), method, r.http+"/api/v1"+path, bytes.NewReader(content)))
	if body != nil && !isFile {
		request.Header.Set("Content-Type", "application/json")
	}
	if strings.HasPrefix(as, "Bearer ") {
		request.Header.Set("Authorization", as)
	} else if as != "" {
		request.SetBasicAuth(as, "demo-"+as)
	}
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		request.Header.Set(name, value)
	}
	return request
}

type response struct {
	status int
	header http.Header
	body   []byte
}

func (r *rig) send(request *http.Request) response {
	r.Helper()
	got, err := r.client.Do(request)
	if err != nil {
		r.Fatal(err)
	}
	defer got.Body.Close()
	return response{got.StatusCode, got.Header, must(io.ReadAll(got.Body))}
}

// api makes a request such as "GET /calls", and requires its status.
func (r *rig) api(status int, as, line string, body any, headers ...string) response {
	r.Helper()
	got := r.send(r.request(as, line, body, headers...))
	if got.status != status {
		r.Fatalf("%s as %s: want %d, got %d %s", line, as, status, got.status, got.body)
	}
	return got
}

func decode[T any](r response) (value T) {
	if err := json.Unmarshal(r.body, &value); err != nil {
		panic(fmt.Sprintf("%v: %s", err, r.body))
	}
	return value
}

func get[T any](r *rig, as, path string) T {
	r.Helper()
	return decode[T](r.api(200, as, "GET "+path, nil))
}

func (r *rig) moveTo(user string, lat float64, more ...string) {
	r.Helper()
	r.api(200, user, "PUT /users/"+user+"/location", fmt.Sprintf(`{%s}`, strings.Join(append(more, fmt.Sprint(`"lon": 8.0, "lat": `, lat)), ", ")))
}

// events follows the event stream until the test ends.
func (r *rig) events(as string, headers ...string) *transcript {
	r.Helper()
	got, err := r.client.Do(r.request(as, "GET /events", nil, headers...)) //nolint:bodyclose // the reader closes it
	if err != nil || got.StatusCode != 200 {
		r.Fatal(got, err)
	}
	text := new(transcript)
	go func() {
		defer got.Body.Close()
		_, _ = bufio.NewReader(got.Body).WriteTo(text)
	}()
	return text
}
