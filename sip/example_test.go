package sip_test

import (
	"context"
	"fmt"
	"log"
	"net/netip"

	"github.com/railbridge/railbridge/sip"
)

// observer passes on what it is told.
type observer chan string

func (o observer) Negotiated(m sip.Media) {
	o <- fmt.Sprint("send ", m.Formats[m.PayloadType], " to ", m.RTP)
}
func (o observer) Answered(sip.Party) { o <- "answered" }
func (o observer) Ended(sip.Cause)    { o <- "ended" }
func (observer) Pressed(byte)         {}
func (observer) Moved(sip.Party)      {}
func (observer) MayHold() error       { return nil }

func serve(config sip.Config) (*sip.Agent, netip.AddrPort) {
	sockets, err := sip.Listen(netip.MustParseAddrPort("127.0.0.1:0"))
	if err != nil {
		log.Fatal(err)
	}
	return sip.Serve(sockets, config), netip.MustParseAddrPort(sockets.UDP.LocalAddr().String())
}

// One agent calls another, learns where to send its audio, and hangs up.
func Example() {
	codecs := []sip.Codec{{Name: "PCMA", ClockRate: 8000, PayloadType: 8}}
	desk, address := serve(sip.Config{OnInvite: func(d *sip.Dialog) {
		d.Accept(sip.Local{Port: 4002, Codecs: codecs}, make(observer, 8))
	}})
	cab, _ := serve(sip.Config{})

	news := make(observer, 8)
	call := cab.Dial(sip.Call{To: sip.NewTarget("1200", "", "UDP", address), From: sip.Party{Number: "4711"}, Local: sip.Local{Port: 4000, Codecs: codecs}}, news)
	fmt.Println(<-news)
	fmt.Println(<-news)
	call.Hangup(sip.Cause{})
	fmt.Println(<-news)
	fmt.Println(cab.Shutdown(context.Background(), "done"), desk.Shutdown(context.Background(), "done"))
	// Output:
	// send PCMA to 127.0.0.1:4002
	// answered
	// ended
	// <nil> <nil>
}
