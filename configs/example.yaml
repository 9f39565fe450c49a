# A starting point for your own railway. Run it with:
#
#   railbridge serve --config railbridge.yaml
#
# docs/configuration.md lists every key.
version: 1

listen:
  sip: 127.0.0.1:5060    # UDP and TCP. Put the address that your phones can reach.
# tls: 127.0.0.1:5061    # needs the tls section below
# advertise: 127.0.0.1   # behind 1:1 NAT, the public address
  http: 127.0.0.1:8080   # /healthz and /readyz
  rtp_ports: 10000-19999 # two for each leg; keep clear of the system's ephemeral ports

# tls: {certificate: bridge.crt, key: bridge.key}

media:
  # Audio goes only to the host that signalled the call, or to one that has sent
  # audio itself. List here any other media hosts, such as a gateway's.
  trusted_ranges: []

# A caller who gives a user's id or number must know the password.
# Everyone else is a guest.
users: []
#  - id: controller1
#    password: a long random secret
#    role: controller
#    number: 71000101
#    priority: 200       # on the floor: 1 to 255, the higher wins
#    call_priority: 3    # when a trunk or the bridge is full: 0 to 4, the lower wins

# Gateways. docs/gsm-r.md explains them.
trunks: []
#  - name: gsmr
#    address: 127.0.0.2:5060
#    gsmr: true
#    numbers: [2*, 3*, 4*]

rooms:
  # Each number of a pattern is a call of its own.
  - number: 8XXX
    name: open conferences
    guests: true
    cues: false

  # Without "guests: true", a room is for users only.
  - number: 500
    name: shunting team
    floor:
      talkers: 2
      by_voice: true
    avc:
      mode: positive
      joiners: supervise

  - number: 501
    name: one talker at a time
    floor:
      talkers: 1
      at_limit: preempt
      talk_time: 30s
#     monitors: [role:controller]
