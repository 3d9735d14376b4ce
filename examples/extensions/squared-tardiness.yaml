# The objective example of the APEX paper's appendix A.
horizon: 100
resources: [{id: M1}, {id: M2}]
extensions: [{name: squared-tardiness, version: 1}]
objectives: [{squared_tardiness: 1}, {makespan: 1}]
jobs:
  - {id: J1, operations: [{id: a, due: 3, priority: 1, modes: [{resource: M1, work: 4}, {resource: M2, work: 6}]}]}
  - {id: J2, operations: [{id: b, due: 1, priority: 3, modes: [{resource: M1, work: 1}, {resource: M2, work: 2}]}]}
  - {id: J3, operations: [{id: c, due: 6, priority: 2, modes: [{resource: M1, work: 3}, {resource: M2, work: 5}]}]}
  - {id: J4, operations: [{id: d, due: 4, priority: 1, modes: [{resource: M1, work: 2}, {resource: M2, work: 3}]}]}
