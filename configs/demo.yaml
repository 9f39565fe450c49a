# The demo railway, which `railbridge serve` runs when it is given no
# configuration. Its passwords are public, so it listens on loopback only.
version: 1

listen:
  loopback_only: true

limits:
  calls_per_source: 10000 # load tests come from one address

users:
  - {id: driver1, password: demo-driver1, role: driver, number: 20471101, position: {lat: 50.3, lon: 8.0}}
  - {id: driver2, password: demo-driver2, role: driver, number: 20471201, position: {lat: 50.35, lon: 8.0}}
  - {id: driver3, password: demo-driver3, role: driver, number: 20471301, position: {lat: 50.1, lon: 8.0}}
  - {id: controller1, password: demo-controller1, role: controller, number: 71000101, priority: 200}
  - {id: controller2, password: demo-controller2, role: controller, number: 71000201, priority: 200}
  - {id: controller3, password: demo-controller3, role: controller, number: 71000202, priority: 200}
  - {id: leader, password: demo-leader, role: shunting-leader, number: 6100015001, priority: 100}
  - {id: shunter1, password: demo-shunter1, role: shunter, number: 6100015101}
  - {id: shunter2, password: demo-shunter2, role: shunter, number: 6100015201}
  - {id: admin, password: demo-admin, role: administrator, http_only: true}

access:
  recordings: [role:administrator, role:controller]
  tokens:
    - {name: location-system, secret: demo-location-system, may: [locate]}
    - {name: hazard-detector, secret: demo-hazard-detector, may: [alert]}

# Any driver may take a free train number, and any controller a desk.
functions:
  - {number: 2XXXXXXX*, holders: [role:driver]}
  - {number: 7XXXXXXX, holders: [role:controller], take_over: true}

lines:
  - {name: main, track: [[8.0, 50.0], [8.0, 50.4]]}

sections:
  - name: south
    polygon: [[7.5, 50.0], [8.5, 50.0], [8.5, 50.2], [7.5, 50.2]]
    controllers: [{desk: 71000201}, {desk: 71000202}]
  - name: north
    polygon: [[7.5, 50.2], [8.5, 50.2], [8.5, 50.4], [7.5, 50.4]]
    controllers: [{desk: 71000101}]

locations:
  fallback: [71000101]

rooms:
  - number: 1200
    name: "driver to the responsible controllers, recorded"
    level_talkers: true
    record: true
    controllers:
      direct_from: [role:driver, "number:2*"]
    floor:
      from_members: 3
      talkers: 2
      by_voice: true
      monitors: [role:controller]

  - number: 299
    name: "railway emergency in the caller's area, recorded"
    level_talkers: true
    record: true
    emergency:
      messages:
        - {name: stop, text: "All trains stop at once."}
        - {name: obstacle, text: "There is an obstacle on the line."}
        - {name: standing, text: "My train is standing."}
        - {name: sight, text: "Proceed at sight."}
    floor:
      from_members: 8
      talkers: 3
      by_voice: true
      at_limit: preempt
      monitors: [role:controller]

  - number: 8000-8999
    name: "open conferences: everyone is heard"
    guests: true
    cues: false

  - number: 500
    name: "shunting team: two talkers by voice, the leader first, positive AVC, recorded"
    level_talkers: true
    guests: true
    record: true
    may_end: [role:controller, user:leader]
    floor:
      talkers: 2
      by_voice: true
      at_limit: preempt
      initial_talkers: [user:leader]
      monitors: [role:controller, user:leader]
    avc:
      mode: positive
      joiners: supervise

  - number: 501
    name: "one talker on request, with queue and pre-emption, 30 s a turn"
    level_talkers: true
    guests: true
    may_end: [role:controller]
    floor:
      talkers: 1
      at_limit: preempt
      talk_time: 30s
      talk_warning: 5s
      monitors: [role:controller]

  - number: 502
    name: "two talkers by voice"
    level_talkers: true
    guests: true
    may_end: [role:controller]
    floor:
      talkers: 2
      by_voice: true
      monitors: [role:controller]

  - number: 503
    name: "two talkers on request; a controller decides beyond that"
    level_talkers: true
    guests: true
    may_end: [role:controller]
    floor:
      talkers: 2
      moderated: true
      monitors: [role:controller]

  - number: 504
    name: "as 501, with 4 s a turn"
    level_talkers: true
    guests: true
    may_end: [role:controller]
    floor:
      talkers: 1
      at_limit: preempt
      talk_time: 4s
      talk_warning: 1s
      monitors: [role:controller]

  - number: 510
    name: "positive AVC: a tone sounds while all links are good"
    level_talkers: true
    guests: true
    may_end: [role:controller]
    avc:
      mode: positive

  - number: 511
    name: "negative AVC: a warning sounds when a link breaks"
    level_talkers: true
    guests: true
    may_end: [role:controller]
    avc:
      mode: negative

  - number: 512
    name: "positive AVC by key, with confirmation every 20 s"
    level_talkers: true
    guests: true
    may_end: [role:controller]
    avc:
      mode: positive
      start: manual
      confirm_every: 20s
