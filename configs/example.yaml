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
  http: 127.0.0.1:8080   # the console and the API; on UDP, the audio of browsers
# https: true            # browsers on other machines need it; needs the tls section too
  rtp_ports: 10000-19999 # two for each leg; keep clear of the system's ephemeral ports

data: railbridge-data    # the database and the recordings, beside this file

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
#  - {id: admin, password: another long secret, role: administrator, http_only: true}

# Who is responsible where. docs/railway-calls.md explains it.
# sections:
#   - name: north
#     polygon: [[7.5, 50.2], [8.5, 50.2], [8.5, 50.4], [7.5, 50.4]] # longitude, latitude
#     controllers: [{desk: 71000101}]
# locations:
#   fallback: [71000101] # for a train whose place is unknown

# Gateways. docs/gsm-r.md explains them.
trunks: []
#  - name: gsmr
#    address: 127.0.0.2:5060
#    gsmr: true
#    numbers: [2*, 3*, 4*]

rooms:
  # These two need the sections and the fallback above.
# - {number: 1200, name: driver to controller, record: true, controllers: {}, floor: {from_members: 3, talkers: 2, by_voice: true}}
# - {number: 299, name: railway emergency, record: true, emergency: {}}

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
