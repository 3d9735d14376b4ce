# The constraint example of the APEX paper's appendix A.
horizon: 100
resources: [{id: M1}, {id: M2}]
extensions: [{name: exposure-balance, version: 1, parameters: {workplaces: [M1, M2], max_difference: 0}}]
objectives: [{makespan: 1}]
workplans:
  - id: part
    operations: [{id: make, attributes: {exposure: 2}, modes: [{resource: M1, work: 1}, {resource: M2, work: 2}]}]
jobs: [{id: J1, workplan: part}, {id: J2, workplan: part}, {id: J3, workplan: part}, {id: J4, workplan: part}]
