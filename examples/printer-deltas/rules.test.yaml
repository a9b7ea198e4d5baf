tests:
  - name: each job is reported once, with the name from its first message
    steps:
      - publish: device/left/report
        payload: { print: { gcode_state: RUNNING, subtask_name: hook } }
      - publish: device/left/report
        payload: { print: { mc_percent: 99 } }
      - expect: nothing
      - publish: device/left/report
        payload: { print: { gcode_state: FINISH } }
      - publish: device/left/report
        payload: { print: { bed_temper: 40 } }
      - expect: left has printed hook
      - publish: device/left/report
        payload: { print: { gcode_state: RUNNING, subtask_name: lid } }
      - publish: device/left/report
        payload: { print: { gcode_state: FINISH } }
      - expect: left has printed lid

  - name: each printer keeps its own fields, through a restart and a message that is no JSON
    steps:
      - publish: device/left/report
        payload: { print: { gcode_state: RUNNING, subtask_name: hook } }
      - publish: device/right/report
        payload: { print: { gcode_state: RUNNING, subtask_name: lid } }
      - restart: 2h
      - publish: device/left/report
        payload: offline
      - publish: device/left/report
        payload: { print: { gcode_state: FINISH } }
      - expect: left has printed hook
