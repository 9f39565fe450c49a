import { sleep } from "../api";
import { microphone, openMicrophone } from "./microphone";

/** A call does not wait longer for the user to allow the microphone. It gets it when it comes. */
const microphoneWaitMs = 1000;

/** One WebRTC connection to the bridge. */
export class Connection {
  private readonly peer: RTCPeerConnection;
  private readonly speaker = Object.assign(document.createElement("audio"), { autoplay: true, className: "line" });
  private readonly source = microphone;
  private readonly track = microphone?.clone();
  private packets = 0;

  /** When audio last arrived; at first, when the connection was begun. */
  lastPacket = performance.now();

  private constructor(iceServers: RTCIceServer[]) {
    this.peer = new RTCPeerConnection({ iceServers });
    this.peer.addTransceiver(this.track ?? "audio", { direction: this.track ? "sendrecv" : "recvonly" });
    this.peer.ontrack = ({ track }) => (this.speaker.srcObject = new MediaStream([track]));
    document.body.append(this.speaker);
    this.speak(false);
  }

  /** exchange takes our offer to the bridge, and brings its answer. */
  static async open(iceServers: RTCIceServer[], exchange: (offer: string) => Promise<string>): Promise<Connection> {
    await Promise.race([openMicrophone(), sleep(microphoneWaitMs)]);
    const connection = new Connection(iceServers);
    try {
      const offer = await connection.peer.createOffer();
      await connection.peer.setLocalDescription(offer);
      await connection.peer.setRemoteDescription({ type: "answer", sdp: await exchange(offer.sdp ?? "") });
      return connection;
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  get hasHeard() {
    return this.packets > 0;
  }

  get hasFailed() {
    return ["disconnected", "failed", "closed"].includes(this.peer.connectionState);
  }

  get hasOldMicrophone() {
    return this.source !== microphone;
  }

  speak(on: boolean) {
    if (this.track) this.track.enabled = on;
  }

  async measure() {
    const reports = await this.peer.getStats().catch(() => undefined);
    reports?.forEach((report: RTCInboundRtpStreamStats) => {
      const packets = report.packetsReceived ?? 0;
      if (report.type === "inbound-rtp" && packets > this.packets) {
        this.packets = packets;
        this.lastPacket = performance.now();
      }
    });
  }

  close() {
    this.peer.close();
    this.track?.stop();
    this.speaker.remove();
  }
}
