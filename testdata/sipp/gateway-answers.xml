<?xml version="1.0" encoding="UTF-8"?>
<!-- A GSM-R gateway takes driver1's call to train 12345, with PRACK, waits for a session refresh, and pre-empts the call. -->
<scenario name="gateway-answers">
  <recv request="INVITE" rrs="true">
    <action>
      <ereg regexp="INVITE sip:04921234501@[^ ]*;user=gsmr " search_in="msg" check_it="true" assign_to="seen"/>
      <ereg regexp="Require: 100rel, resource-priority" search_in="msg" check_it="true" assign_to="seen"/>
      <ereg regexp="Resource-Priority: q735.4" search_in="msg" check_it="true" assign_to="seen"/>
      <ereg regexp="User-to-User: 0005064029401701F1;" search_in="msg" check_it="true" assign_to="seen"/>
      <ereg regexp="Session-Expires: 4" search_in="msg" check_it="true" assign_to="seen"/>
      <ereg regexp=".*" search_in="hdr" header="Via:" assign_to="via"/>
      <ereg regexp=".*" search_in="hdr" header="From:" assign_to="from"/>
      <ereg regexp=".*" search_in="hdr" header="To:" assign_to="to"/>
    </action>
  </recv>
  <send retrans="500"><![CDATA[
    SIP/2.0 183 Session Progress
    Via:[$via]
    From:[$from]
    To:[$to];tag=[pid]
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:gateway@[local_ip]:[local_port]>
    Require: 100rel
    RSeq: 1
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
  <recv request="PRACK">
    <action>
      <ereg regexp="RAck: 1 1 INVITE" search_in="msg" check_it="true" assign_to="seen"/>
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
  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    Via:[$via]
    From:[$from]
    To:[$to];tag=[pid]
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:gateway@[local_ip]:[local_port]>
    Require: timer
    Session-Expires: 4;refresher=uac
    Allow: INVITE, ACK, BYE, CANCEL, PRACK, UPDATE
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
  <recv request="ACK"/>
  <recv request="UPDATE">
    <action>
      <ereg regexp="Session-Expires: 4;refresher=uac" search_in="msg" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Session-Expires: 600;refresher=uac
    Content-Length: [len]

  ]]></send>
  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    From:[$to];tag=[pid]
    To:[$from]
    Call-ID: [call_id]
    CSeq: 1 BYE
    Max-Forwards: 70
    Reason: Q.850;cause=8
    Content-Length: [len]

  ]]></send>
  <recv response="200"/>
  <Reference variables="seen"/>
</scenario>
