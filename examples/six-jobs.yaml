# The synthetic six-job factory of Grumbach and Görlitz, "APEX: An Extensible Model for Agent-Assisted
# Production Scheduling" (2026), appendix A. The figures are theirs. The least makespan is 4,200 s.
horizon: PT8H
resources: [{id: M1}, {id: M2}, {id: M3}, {id: M4}]
objectives: [{makespan: 1}]
# As in the paper, nothing holds a new plan to the one before.
replanning: {freeze: 0, change_cost: 0, min_gain: 0}

jobs:
  - id: J1
    release: 0
    operations:
      - id: J1-1
        interruptible: false
        deadline: 3600
        modes: [{resource: M1, work: 1200, cost: 4}, {resource: M2, work: 1500, cost: 1}]
      - id: J1-2
        interruptible: false
        due: 4200
        modes: [{resource: M3, work: 900, cost: 4}, {resource: M4, work: 1200, cost: 1}]
  - id: J2
    release: 0
    operations:
      - id: J2-1
        interruptible: false
        modes: [{resource: M1, work: 900, cost: 4}, {resource: M2, work: 1200, cost: 1}]
      - id: J2-2
        interruptible: false
        due: 4800
        modes: [{resource: M3, work: 1500, cost: 4}, {resource: M4, work: 900, cost: 1}]
  - id: J3
    release: 0
    operations:
      - id: J3-1
        interruptible: false
        modes: [{resource: M1, work: 1800, cost: 4}, {resource: M2, work: 1200, cost: 1}]
      - id: J3-2
        interruptible: false
        due: 5400
        modes: [{resource: M3, work: 1200, cost: 4}, {resource: M4, work: 1500, cost: 1}]
  - id: J4
    release: 0
    operations:
      - id: J4-1
        interruptible: false
        modes: [{resource: M1, work: 1500, cost: 4}, {resource: M2, work: 900, cost: 1}]
      - id: J4-2
        interruptible: false
        due: 6000
        modes: [{resource: M3, work: 1800, cost: 4}, {resource: M4, work: 1200, cost: 1}]
  - id: J5
    release: 0
    operations:
      - id: J5-1
        interruptible: false
        modes: [{resource: M1, work: 1200, cost: 4}, {resource: M2, work: 1800, cost: 1}]
      - id: J5-2
        interruptible: false
        due: 6600
        modes: [{resource: M3, work: 900, cost: 4}, {resource: M4, work: 1500, cost: 1}]
  - id: J6
    release: 0
    operations:
      - id: J6-1
        interruptible: false
        modes: [{resource: M1, work: 900, cost: 4}, {resource: M2, work: 1500, cost: 1}]
      - id: J6-2
        interruptible: false
        due: 7200
        modes: [{resource: M3, work: 1200, cost: 4}, {resource: M4, work: 900, cost: 1}]
