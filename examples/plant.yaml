# A small shop with most of what a plant file can say. docs/plant.md explains each key.
origin: 2026-03-02T06:00:00+01:00
timezone: Europe/Berlin
replanning: {execution: sequence}

calendars:
  - id: two-shift
    holidays: [2026-04-03]
    shifts:
      - {days: [mon, tue, wed, thu, fri], from: "06:00", to: "22:00"}

resources:
  - {id: Lathe, calendar: two-shift}
  - id: Mill
    calendar: two-shift
    unavailable: [{from: 2026-03-02T09:00, to: 2026-03-02T10:00}]
  - {id: Oven, capacity: 2}

materials:
  - id: steel
    stock: 10
    receipts: [{delivery: PO-17, at: 2026-03-02T08:00, quantity: 30}]

workplans:
  - id: shaft
    operations:
      - id: turn
        consumes_per_unit: {steel: 1}
        modes:
          - {resource: Lathe, work: PT10M, work_per_unit: 240}
          - {resource: Mill, work: PT20M, work_per_unit: 300, cost: 4}
      - id: harden
        interruptible: false
        modes: [{resource: Oven, work: PT2H}]

jobs:
  - {id: A, workplan: shaft, quantity: 10, due: 2026-03-02T10:00, priority: 2}
  - {id: B, workplan: shaft, quantity: 20, due: 2026-03-02T14:00}
  - id: C
    deadline: 2026-03-02T18:00
    operations:
      - {id: C-mill, modes: [{resource: Mill, work: PT3H}]}
      - {id: C-harden, modes: [{resource: Oven, work: PT1H}]}

commitments:
  - {operation: C-mill, start: 2026-03-02T07:00}

objectives:
  - weighted_tardiness: 1
  - {makespan: 1, mode_cost: 600}
