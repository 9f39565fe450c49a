//go:build linux

package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

const janusAPI = "http://127.0.0.1:8088/janus"

// whyNoJanus returns nothing if it can be measured.
func whyNoJanus() string {
	if _, err := exec.LookPath("janus"); err != nil {
		return "not installed (Debian's package janus)"
	} else if !isIsolated() {
		return "left out: it takes RTP on every interface, and there is no network namespace"
	}
	return ""
}

// startJanus runs it with nothing but AudioBridge and HTTP, and joins the legs as plain RTP members.
func startJanus(s *subject, legs []*leg) error {
	dir, err := s.configureJanus()
	if err != nil {
		return err
	}
	s.process = exec.Command("janus", "--configs-folder", dir)
	output, err := s.start()
	if err != nil {
		return err
	}
	go func() { _, _ = io.Copy(io.Discard, output) }()
	var session janusReply
	for range 100 {
		if session, err = askJanus("", object{"janus": "create"}); err == nil {
			break
		}
		time.Sleep(100 * time.Millisecond)
	}
	for _, l := range legs {
		if err == nil {
			err = s.joinJanus(fmt.Sprint("/", session.Data.ID), l)
		}
	}
	return err
}

func (s *subject) configureJanus() (dir string, err error) {
	if dir, err = s.tempDir(); err != nil {
		return "", err
	}
	for folder, library := range map[string]string{"plugins": "libjanus_audiobridge.so", "transports": "libjanus_http.so"} {
		found, _ := filepath.Glob("/usr/lib/*/janus/" + folder + "/" + library)
		if len(found) == 0 {
			return "", errors.New("this Janus has no " + library)
		}
		err = errors.Join(err, os.Mkdir(filepath.Join(dir, folder), 0o700), os.Symlink(found[0], filepath.Join(dir, folder, library)))
	}
	for name, text := range map[string]string{
		"janus":                    fmt.Sprintf(`general: {plugins_folder = "%s/plugins"; transports_folder = "%[1]s/transports"; interface = "127.0.0.1"; session_timeout = 0; debug_level = 1}`, dir),
		"janus.transport.http":     `general: {http = true; ip = "127.0.0.1"; port = 8088; base_path = "/janus"}`,
		"janus.plugin.audiobridge": `general: {local_ip = "127.0.0.1"; rtp_port_range = "10000-19999"}`,
	} {
		err = errors.Join(err, os.WriteFile(filepath.Join(dir, name+".jcfg"), []byte(text+"\n"), 0o600))
	}
	return dir, err
}

func (s *subject) joinJanus(session string, l *leg) error {
	attached, err := askJanus(session, object{"janus": "attach", "plugin": "janus.plugin.audiobridge"})
	send := func(body object) {
		if err == nil {
			_, err = askJanus(fmt.Sprint(session, "/", attached.Data.ID), object{"janus": "message", "body": body})
		}
	}
	if l.place == 0 {
		send(object{"request": "create", "room": l.room, "sampling_rate": 8000, "allow_rtp_participants": true})
	}
	send(object{"request": "join", "room": l.room, "codec": "pcma", "rtp": object{"ip": "127.0.0.1", "port": l.addr.Port(), "payload_type": 8}})
	for event := (janusReply{}); err == nil; {
		if event, err = askJanus(session, nil); event.Sender == attached.Data.ID && event.PluginData.Data.RTP.Port != 0 {
			return s.connect(l, event.PluginData.Data.RTP.Port)
		}
	}
	return err
}

type object = map[string]any

type janusReply struct {
	Sender     uint64
	Data       struct{ ID uint64 }
	Error      struct{ Reason string }
	PluginData struct {
		Data struct {
			Error string
			RTP   struct{ Port uint16 }
		}
	}
}

// askJanus waits for the next event if there is no request.
func askJanus(path string, request object) (reply janusReply, err error) {
	client := http.Client{Timeout: 10 * time.Second}
	var response *http.Response
	if request == nil {
		response, err = client.Get(janusAPI + path)
	} else {
		request["transaction"] = "bench"
		body, _ := json.Marshal(request) // text and numbers only
		response, err = client.Post(janusAPI+path, "application/json", bytes.NewReader(body))
	}
	if err != nil {
		return reply, err
	}
	defer response.Body.Close()
	err = json.NewDecoder(response.Body).Decode(&reply)
	if reason := cmp.Or(reply.Error.Reason, reply.PluginData.Data.Error); reason != "" {
		err = errors.New(reason)
	}
	return reply, err
}
