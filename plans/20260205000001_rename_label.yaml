description: Call a finished case "closed"
changes:
  - { op: renameEnumValue, name: case_state, from: done, to: closed }
