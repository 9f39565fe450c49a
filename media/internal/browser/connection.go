package browser

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/railbridge/railbridge/media/internal/udp"
)

// connection is one peer connection.
type connection struct {
	peer    *webrtc.PeerConnection
	track   *webrtc.TrackLocalStaticRTP
	sender  *webrtc.RTPSender
	ssrc    uint32
	deliver func(packet []byte)
	outbox  chan []byte
	closed  chan struct{}
}

func (p *Port) connect(ssrc uint32, deliver func([]byte)) (c *connection, err error) {
	c = &connection{ssrc: ssrc, deliver: deliver, outbox: make(chan []byte, backlog), closed: make(chan struct{})}
	if c.track, err = webrtc.NewTrackLocalStaticRTP(opus, "audio", "railbridge"); err != nil {
		return nil, err
	}
	if c.peer, err = p.api.NewPeerConnection(webrtc.Configuration{}); err != nil {
		return nil, err
	}
	transceiver, err := c.peer.AddTransceiverFromTrack(c.track, webrtc.RTPTransceiverInit{
		Direction:     webrtc.RTPTransceiverDirectionSendrecv,
		SendEncodings: []webrtc.RTPEncodingParameters{{RTPCodingParameters: webrtc.RTPCodingParameters{SSRC: webrtc.SSRC(ssrc)}}},
	})
	if err != nil {
		c.close()
		return nil, err
	}
	c.sender = transceiver.Sender()
	return c, nil
}

// close does not wait, and may be called on nil.
func (c *connection) close() {
	if c != nil {
		close(c.closed)
		go c.peer.Close() //nolint:errcheck // there is nothing more to do for it
	}
}

// readOffer drops the offer's candidates: they are only claims, and the browser's checks will show where it is.
func readOffer(text string) (offer string, sends bool, err error) {
	var description sdp.SessionDescription
	if err := description.UnmarshalString(text); err != nil {
		return "", false, errors.New("the offer is not SDP")
	}
	if len(description.MediaDescriptions) != 1 || description.MediaDescriptions[0].MediaName.Media != "audio" {
		return "", false, errors.New("the offer must have one audio stream, and nothing else")
	}
	audio := description.MediaDescriptions[0]
	has := func(name string) bool { _, found := audio.Attribute(name); return found }
	if has("sendonly") || has("inactive") || !slices.ContainsFunc(audio.Attributes, func(a sdp.Attribute) bool { return strings.Contains(strings.ToLower(a.Value), " opus/48000") }) {
		return "", false, errors.New("the offer must be ready to receive Opus")
	}
	audio.Attributes = slices.DeleteFunc(audio.Attributes, func(a sdp.Attribute) bool { return a.IsICECandidate() || a.Key == "end-of-candidates" })
	data, err := description.Marshal()
	return string(data), !has("recvonly"), err
}

func (c *connection) answer(text string, onChange func(up bool)) (answer string, sends bool, err error) {
	offer, sends, err := readOffer(text)
	if err != nil {
		return "", false, err
	}
	c.peer.OnTrack(func(track *webrtc.TrackRemote, receiver *webrtc.RTPReceiver) {
		go c.readSenderReports(receiver)
		c.readAudio(track)
	})
	c.peer.OnConnectionStateChange(func(webrtc.PeerConnectionState) {
		switch c.peer.ConnectionState() { // the calls may overtake each other
		case webrtc.PeerConnectionStateConnected:
			onChange(true)
		case webrtc.PeerConnectionStateFailed, webrtc.PeerConnectionStateClosed:
			onChange(false)
		default:
		}
	})
	if err := c.peer.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeOffer, SDP: offer}); err != nil {
		return "", false, fmt.Errorf("the offer is unusable: %w", err)
	}
	description, err := c.peer.CreateAnswer(nil)
	gathered := webrtc.GatheringCompletePromise(c.peer)
	if err == nil {
		err = c.peer.SetLocalDescription(description)
	}
	if err != nil {
		return "", false, fmt.Errorf("the offer is unusable: %w", err)
	}
	<-gathered // our one port, which takes no time
	go c.readReports()
	go c.write()
	return c.peer.LocalDescription().SDP, sends, nil
}

func (c *connection) readAudio(track *webrtc.TrackRemote) {
	for buf := make([]byte, udp.MaxDatagram); ; {
		n, _, err := track.Read(buf)
		if err != nil && n == 0 {
			return
		}
		if err == nil && n > 1 {
			buf[1] = buf[1]&0x80 | PayloadType
			c.deliver(slices.Clone(buf[:n]))
		}
	}
}

// readSenderReports passes on those that say nothing of our stream. pion hands the others to readReports as well.
func (c *connection) readSenderReports(receiver *webrtc.RTPReceiver) {
	for buf := make([]byte, udp.MaxDatagram); ; {
		n, _, err := receiver.Read(buf)
		if err != nil {
			return
		}
		var report rtcp.SenderReport
		if report.Unmarshal(buf[:n]) == nil && !slices.ContainsFunc(report.Reports, func(r rtcp.ReceptionReport) bool { return r.SSRC == c.ssrc }) {
			c.deliver(slices.Clone(buf[:n]))
		}
	}
}

func (c *connection) readReports() {
	var arrivals feedbackReader
	for buf := make([]byte, udp.MaxDatagram); ; {
		n, _, err := c.sender.Read(buf)
		if err != nil {
			return
		}
		packets, _ := rtcp.Unmarshal(buf[:n])
		for _, packet := range packets {
			switch p := packet.(type) {
			case *rtcp.SenderReport, *rtcp.ReceiverReport:
			case *rtcp.TransportLayerCC:
				packet = arrivals.read(p, c.ssrc)
			default:
				packet = nil
			}
			if packet != nil {
				data, _ := packet.Marshal() // the leg discards an empty one
				c.deliver(data)
			}
		}
	}
}

func (c *connection) write() {
	var numbering uint8 // the header extension that asks for feedback
	for _, extension := range c.sender.GetParameters().HeaderExtensions {
		if extension.URI == sdp.TransportCCURI {
			numbering = uint8(extension.ID)
		}
	}
	for {
		var data []byte
		select {
		case data = <-c.outbox:
		case <-c.closed:
			return
		}
		// A write fails until the connection is up, and after it is gone.
		var packet rtp.Packet
		if data[1]&0x7f != PayloadType {
			reports, _ := rtcp.Unmarshal(data)
			_ = c.peer.WriteRTCP(reports)
		} else if packet.Unmarshal(data) == nil {
			if numbering != 0 {
				_ = packet.SetExtension(numbering, binary.BigEndian.AppendUint16(nil, packet.SequenceNumber))
			}
			_ = c.track.WriteRTP(&packet)
		}
	}
}
