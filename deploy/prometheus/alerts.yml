groups:
  - name: plantwin
    rules:
      - alert: PlantwinDown
        expr: up{job="plantwin"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The process does not answer. The last line of its log says why it ended."
      - alert: PlantwinNotReady
        expr: plantwin_ready == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "It does not plan. GET /readyz says why."
      - alert: PlantwinPartitionHalted
        expr: sum without (state) (plantwin_partitions{state="halted"}) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Some sites are not planned, since their journal cannot be read whole. See docs/deploy.md."
      - alert: PlantwinWriteFailures
        expr: increase(plantwin_journal_write_failures_total[10m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "The journal could not be written. Look at the disk."
      - alert: PlantwinLag
        expr: sum without (source) (plantwin_lag_messages) > 10000
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Events come faster than they are taken in. Add a worker."
      - alert: PlantwinTwinSilent
        expr: plantwin_twin_age_seconds > 3600
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A site has sent nothing for an hour. Mute this outside its shifts."
      - alert: PlantwinRejectedEvents
        expr: sum without (type, outcome) (increase(plantwin_events_total{outcome="rejected"}[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Events were set aside. `plantwin dead-letters`, or a site's state, has the reasons."
      - alert: PlantwinReviewsFail
        expr: sum without (outcome) (increase(plantwin_reviews_total{outcome="failed"}[10m])) > 0
        labels: {severity: critical}
        annotations:
          summary: "A site cannot be replanned. Its status has the error."
      - alert: PlantwinProposalWaits
        expr: plantwin_open_proposal_age_seconds > 1800
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "A proposal has waited half an hour for a planner."
      - alert: PlantwinReleaseUnacknowledged
        expr: plantwin_unacknowledged_release_age_seconds > 600
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The shop floor may be working to an old plan."
      - alert: PlantwinDeliveryStuck
        expr: sum without (outlet) (plantwin_undelivered_sites) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Releases do not reach the broker or the webhook. The log has the cause."
