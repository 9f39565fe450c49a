<?xml version="1.0" encoding="UTF-8"?>
<!-- A GSM-R gateway calls a controller for train 12345, with PRACK and a session timer, sends a key, and is pre-empted. -->
<scenario name="gateway-calls">
  <send retrans="500"><![CDATA[
    INVITE sip:[service]@[remote_ip]:[remote_port];user=gsmr SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    From: <sip:+4917012345@[local_ip];user=phone>;tag=[pid]
    To: <sip:[service]@[remote_ip]:[remote_port];user=gsmr>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:gateway@[local_ip]:[local_port]>
    Max-Forwards: 70
    Require: 100rel, resource-priority
    Supported: timer, privacy
    Session-Expires: 600
    Min-SE: 600
    Resource-Priority: q735.3
    User-to-User: 0005064029214305F1;encoding=hex;content=gsmr-uui
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=gateway 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [media_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 8 101
    a=rtpmap:101 telephone-event/8000
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="180">
    <action>
      <ereg regexp="Require: 100rel" search_in="msg" check_it="true" assign_to="seen"/>
      <ereg regexp="RSeq: ([0-9]+)" search_in="msg" check_it="true" assign_to="seen,rseq"/>
    </action>
  </recv>
  <send retrans="500"><![CDATA[
    PRACK sip:[service]@[remote_ip]:[remote_port];user=gsmr SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    From: <sip:+4917012345@[local_ip];user=phone>;tag=[pid]
    To: <sip:[service]@[remote_ip]:[remote_port];user=gsmr>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 PRACK
    Contact: <sip:gateway@[local_ip]:[local_port]>
    Max-Forwards: 70
    RAck: [$rseq] 1 INVITE
    Content-Length: [len]

  ]]></send>
  <recv response="200">
    <action>
      <ereg regexp="CSeq: 2 PRACK" search_in="msg" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <recv response="200">
    <action>
      <ereg regexp="Session-Expires: 600;refresher=uac" search_in="msg" check_it="true" assign_to="seen"/>
      <ereg regexp="User-to-User: 0005064079010001F1;" search_in="msg" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send><![CDATA[
    ACK sip:[service]@[remote_ip]:[remote_port];user=gsmr SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    From: <sip:+4917012345@[local_ip];user=phone>;tag=[pid]
    To: <sip:[service]@[remote_ip]:[remote_port];user=gsmr>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Contact: <sip:gateway@[local_ip]:[local_port]>
    Max-Forwards: 70
    Content-Length: [len]

  ]]></send>
  <send retrans="500"><![CDATA[
    UPDATE sip:[service]@[remote_ip]:[remote_port];user=gsmr SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    From: <sip:+4917012345@[local_ip];user=phone>;tag=[pid]
    To: <sip:[service]@[remote_ip]:[remote_port];user=gsmr>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 3 UPDATE
    Contact: <sip:gateway@[local_ip]:[local_port]>
    Max-Forwards: 70
    Supported: timer
    Session-Expires: 600;refresher=uac
    Content-Length: [len]

  ]]></send>
  <recv response="200">
    <action>
      <ereg regexp="Session-Expires: 600" search_in="msg" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send retrans="500"><![CDATA[
    INFO sip:[service]@[remote_ip]:[remote_port];user=gsmr SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    From: <sip:+4917012345@[local_ip];user=phone>;tag=[pid]
    To: <sip:[service]@[remote_ip]:[remote_port];user=gsmr>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 4 INFO
    Contact: <sip:gateway@[local_ip]:[local_port]>
    Max-Forwards: 70
    Content-Type: application/dtmf-relay
    Content-Length: [len]

    Signal=#
  ]]></send>
  <recv response="200"/>
  <recv request="BYE">
    <action>
      <ereg regexp="Reason: Q.850;cause=8" search_in="msg" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: [len]

  ]]></send>
  <Reference variables="seen"/>
</scenario>
